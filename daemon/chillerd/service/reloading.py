"""Reading the settings for the service: at its start, and beside its cycles for a reload."""

import math
import threading
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path

from chillerd.errors import InputError
from chillerd.service import systemd
from chillerd.settings import (
    Purpose,
    Settings,
    load_settings,
    state_directory,
    warnings_for,
    watchdog_needed_s,
)

PATIENCE_S = 20.0


@dataclass(frozen=True)
class Loaded:
    settings: Settings
    warnings: list[str]


def load(config: Path) -> Loaded:
    settings = load_settings(config, Purpose.RUN)
    given_s, needed_s = systemd.watchdog_s(), watchdog_needed_s(settings)
    if given_s is not None and given_s < needed_s:
        raise InputError(
            f"{config}: with this control.interval_s and the gateways' timeout_s, cycles can end "
            f"{needed_s:.0f} s apart, but the unit's watchdog allows {given_s:g} s. "
            f"Set WatchdogSec={math.ceil(needed_s)} or more in the unit"
        )
    return Loaded(settings, warnings_for(settings))


def load_again(config: Path, directory: Path) -> Loaded:
    """Whatever goes wrong is an InputError, even a read that never returns, as from a lost disk."""
    outcome: Future[Loaded] = Future()

    def read() -> None:
        try:
            outcome.set_result(load(config))
        except InputError as error:
            outcome.set_exception(error)
        except Exception as error:
            outcome.set_exception(InputError(f"{config}: it could not be loaded: {error!r}"))

    threading.Thread(target=read, name="read settings", daemon=True).start()
    try:
        loaded = outcome.result(PATIENCE_S)
    except TimeoutError:
        raise InputError(
            f"{config}: not read within {PATIENCE_S:g} s. Keep it in a plain file on a local disk"
        ) from None
    if state_directory(loaded.settings) != directory:
        raise InputError(
            f"{config}: the state directory cannot move while the service runs. "
            f'Set service.state_dir = "{directory}", or restart'
        )
    return loaded
