"""Named points to Modbus and back."""
