"""Trend exports: reading them, replaying them and fitting curves to them."""
