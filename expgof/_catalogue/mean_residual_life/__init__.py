"""The mean residual life test and its theory."""
