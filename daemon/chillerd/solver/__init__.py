"""The loading problem and its solvers, on numpy alone."""
