"""From the user's times, gaps or counts to one representation of the events."""
