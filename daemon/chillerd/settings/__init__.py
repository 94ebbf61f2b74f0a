"""The configuration: its models, its checks and their messages."""

from chillerd.plant.points import Role
from chillerd.settings import warning_checks
from chillerd.settings.checks import Purpose
from chillerd.settings.directory_and_timeouts import deadline_s, state_directory, watchdog_needed_s
from chillerd.settings.environment import environment_warnings
from chillerd.settings.loader import load_settings
from chillerd.settings.models import Settings
from chillerd.settings.point_bindings import Binding, bindings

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


def warnings_for(settings: Settings) -> list[str]:
    """Each warning begins with its key, or its variable."""
    return [*environment_warnings(), *warning_checks.warnings_for(settings)]
