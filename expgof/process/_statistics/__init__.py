"""Tests of a constant rate, and what their rejections point to."""
