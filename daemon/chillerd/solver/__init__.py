"""The loading problem and its solvers, on numpy alone."""

from chillerd.solver.api import lower_bound_kw, optimize

__all__ = ["lower_bound_kw", "optimize"]
