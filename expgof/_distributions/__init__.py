"""Probability laws. Nothing here knows about tests or data."""
