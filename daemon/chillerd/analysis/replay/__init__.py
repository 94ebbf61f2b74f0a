"""What the controller would have done with a load history, and what that would have saved."""
