"""From a table, and a statement of what its columns mean, to the log of each group."""
