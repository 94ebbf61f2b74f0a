"""What the service says: logs, the aligned console, status and metrics."""
