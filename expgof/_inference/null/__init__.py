"""Strategies that turn a test and a sample size into a null distribution."""
