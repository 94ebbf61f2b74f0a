"""What the running chillers are sent."""
