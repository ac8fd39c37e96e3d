"""Families of lifetime distributions, and their fit by maximum likelihood."""
