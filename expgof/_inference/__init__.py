"""From scaled order statistics and a statistic, through its null distribution, to a result."""
