"""From the user's data to ordinary samples: sorted, of mean 1, and exponential under the null."""
