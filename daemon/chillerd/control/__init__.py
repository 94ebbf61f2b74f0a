"""From a snapshot and the state to a decision. No I/O and no clock."""
