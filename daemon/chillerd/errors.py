"""Failures that the user can mend. Commands print their text, never a traceback."""


class ChillerdError(Exception):
    """Something failed at run time. The text says what, and what to do."""

    exit_status = 1


class InputError(ChillerdError):
    """Bad settings, arguments or input. The text names the file, the key or line, and the cure."""

    exit_status = 2
