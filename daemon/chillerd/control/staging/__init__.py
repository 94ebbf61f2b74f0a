"""Which chillers run: need, economy and timers."""
