"""Pickles of every class under every option. These modules must run on every release."""
