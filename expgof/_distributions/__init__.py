"""Probability distributions. Nothing here knows about tests or data."""
