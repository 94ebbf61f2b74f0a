"""The service's record of every cycle, and the calendar of a trial."""
