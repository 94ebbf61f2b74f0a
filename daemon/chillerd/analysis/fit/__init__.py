"""A chiller's power curve, from its trend log."""
