"""The state directory: its lock, and the file that carries timers across a restart."""

import fcntl
import itertools
import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal

import structlog
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from chillerd.atomic_files import create_if_missing, write_atomically
from chillerd.clock import Clock
from chillerd.control.alarms import Alarm, AlarmKind
from chillerd.control.policy import Policy
from chillerd.control.reasons import Reason
from chillerd.control.state import BackOff, ChillerRecord, Phase, State, Water
from chillerd.errors import ChillerdError
from chillerd.plant.points import Limits, Role

log = structlog.get_logger()

_Amount = Annotated[float, Field(ge=0)]


class _Stored(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, from_attributes=True)


class _StoredChiller(_Stored):
    phase: Phase
    since: float | None
    called_at: float | None
    starts: tuple[float, ...]
    run_s: _Amount
    plr: _Amount
    enable: bool | None
    trip: Reason | None
    barred_until: float
    recycling_since: float | None = None
    idle_since: float | None = None
    back_off: BackOff = BackOff()


class _StoredSetpoint(_Stored):
    role: Role
    chiller: str | None
    between: Limits


class _StateFile(_Stored):
    """Version 1. A key may be added with a default. Any other change needs a new version."""

    version: Literal[1]
    now: float
    uptime: float
    paused: bool
    out_of_service: list[str]
    handed_back: bool
    chillers: dict[str, _StoredChiller]
    best_states: list[dict[str, _Amount]]
    written: list[_StoredSetpoint] = []
    supply_setpoint_c: float | None = None
    staged: int = 0


class AlreadyRunningError(ChillerdError):
    """Another process holds the state directory."""


class Store:
    def __init__(self, directory: Path, clock: Clock) -> None:
        self.directory = directory
        self.alarm: Alarm | None = None
        self._path = directory / "state.json"
        self._stale = directory / "state.stale"
        """Empty, so that it fits on a full disk. The plant was taken over since the last save."""
        self._clock = clock
        self._lock: int | None = None

    def lock(self) -> None:
        """Lock the directory itself, which works on a full or read-only disk too."""
        try:
            self.directory.mkdir(parents=True, exist_ok=True, mode=0o750)
            self._lock = os.open(self.directory, os.O_RDONLY | os.O_DIRECTORY)
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.unlock()
            raise AlreadyRunningError(
                f"another chillerd is using {self.directory}. Stop it first; or, if that one "
                "runs a different plant, give each its own service.state_dir"
            ) from None
        except OSError as error:
            self._failed(error)

    def unlock(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def load(self, policy: Policy) -> State:
        try:
            stored = _StateFile.model_validate_json(self._path.read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            return State()
        except OSError as error:
            return self._start_cautiously(policy, str(error))
        except ValidationError as error:
            first = error.errors()[0]
            where = ".".join(map(str, first["loc"]))
            return self._start_cautiously(policy, f"{where} {first['msg']}".strip())
        self._clock.resume(stored.now, stored.uptime)
        return State(
            chillers={
                name: ChillerRecord(**dict(fields)) for name, fields in stored.chillers.items()
            },
            best_states=tuple(stored.best_states),
            paused=stored.paused,
            out_of_service=frozenset(stored.out_of_service),
            handed_back=stored.handed_back and not os.path.exists(self._stale),  # noqa: PTH110
            written={(each.role, each.chiller): each.between for each in stored.written},
            water=Water(setpoint_c=stored.supply_setpoint_c),
            staged=stored.staged,
        )

    def save(self, state: State) -> None:
        """A failure raises `alarm`, not an exception: control goes on."""
        try:
            self.directory.mkdir(parents=True, exist_ok=True, mode=0o750)
            write_atomically(self._path, self._stored(state).model_dump_json(indent=1))
            self._stale.unlink(missing_ok=True)
        except (OSError, ValidationError) as error:
            self._failed(error)
            if not state.handed_back:
                with suppress(OSError):
                    create_if_missing(self._stale)
        else:
            self.alarm = None

    def _stored(self, state: State) -> _StateFile:
        return _StateFile(
            version=1,
            now=self._clock.now(),
            uptime=self._clock.uptime(),
            paused=state.paused,
            out_of_service=sorted(state.out_of_service),
            handed_back=state.handed_back,
            staged=state.staged,
            chillers={n: _StoredChiller.model_validate(r) for n, r in state.chillers.items()},
            best_states=[dict(loading) for loading in state.best_states],
            written=[
                _StoredSetpoint(role=role, chiller=name, between=at)
                for (role, name), at in state.written.items()
            ],
            supply_setpoint_c=state.water.setpoint_c,
        )

    def _failed(self, error: Exception) -> None:
        why = error.strerror if isinstance(error, OSError) else error
        self.alarm = Alarm(AlarmKind.STATE_NOT_SAVED, detail=f"{self._path}: {why}")

    def _start_cautiously(self, policy: Policy, problem: str) -> State:
        log.warning(
            "state_damaged",
            file=str(self._path),
            detail=problem,
            kept_as=self._keep_aside(),
            action="Every chiller counts as just started or just stopped.",
            check="Run hours and pauses are forgotten: pause again whatever should be paused.",
        )
        just_stopped = ChillerRecord(since=self._clock.now())
        return State(chillers={machine.name: just_stopped for machine in policy.machines})

    def _keep_aside(self) -> str | None:
        names = (self._path.with_name(f"state.damaged-{n}.json") for n in itertools.count(1))
        try:
            return str(self._path.rename(next(name for name in names if not name.exists())))
        except OSError:
            return None
