"""The built-in tests, one module a family."""
