"""Small helpers that know nothing of tests, data or distributions."""
