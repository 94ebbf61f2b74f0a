"""The running service: scheduler, cycle, state file, logs, systemd and metrics."""
