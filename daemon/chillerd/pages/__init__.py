"""What every HTML page shares: the look, the charts and the template engine."""
