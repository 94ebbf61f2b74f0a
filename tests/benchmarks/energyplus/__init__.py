"""The service in closed loop with plants that EnergyPlus simulates."""
