"""Optimal chiller loading over Modbus/TCP."""
