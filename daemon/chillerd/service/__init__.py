"""The process: cycle, scheduler, state file, the operator's socket and systemd."""
