"""The test of any family of lifetime distributions."""
