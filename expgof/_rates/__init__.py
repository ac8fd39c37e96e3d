"""Bounds on a constant rate, as standards give them."""
