"""What the history shows of a period."""
