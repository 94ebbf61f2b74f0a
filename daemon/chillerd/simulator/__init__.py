"""A plant to try the service on: its physics, its faults and its register map."""
