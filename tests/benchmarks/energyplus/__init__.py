"""The service in closed loop with plants that EnergyPlus simulates: see docs/savings.md."""
