"""The resets of the condenser water and the supply water, behind `base.Reset`."""
