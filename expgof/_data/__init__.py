"""From the user's data to scaled order statistics: sorted, and divided by their mean."""
