"""`none`: the enable alone. Chillers share by flow, and only the choice of them is ours."""

from chillerd.control.command_modes.base import Way


class EnablesAlone(Way):
    """The defaults of `Way` are this way's."""
