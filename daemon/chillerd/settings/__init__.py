"""The configuration: its models, its checks and their messages."""

from chillerd.settings.advice import warnings_for
from chillerd.settings.checks import Purpose
from chillerd.settings.load import load_settings
from chillerd.settings.models import Settings
from chillerd.settings.roles import Binding, Role, bindings
from chillerd.settings.runtime import deadline_s, state_directory, watchdog_needed_s

__all__ = [
    "Binding",
    "Purpose",
    "Role",
    "Settings",
    "bindings",
    "deadline_s",
    "load_settings",
    "state_directory",
    "warnings_for",
    "watchdog_needed_s",
]
