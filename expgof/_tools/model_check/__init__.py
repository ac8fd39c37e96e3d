"""The check of a regression model against its features."""
