"""`none`: the enable alone. Chillers share by flow, and only the choice of them is ours."""

from chillerd.control.command_modes.base import CommandMode


class EnableOnly(CommandMode):
    """The defaults of `CommandMode` are this way's."""
