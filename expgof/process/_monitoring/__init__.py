"""Watching a stream of gaps for a change."""
