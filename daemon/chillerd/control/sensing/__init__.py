"""What to believe: the load, the water, and each chiller's phase."""
