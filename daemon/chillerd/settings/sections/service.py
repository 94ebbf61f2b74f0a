"""`[service]`."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, field_validator

from chillerd.settings.value_types import Host, Port, Section, one_of


class ServiceSettings(Section):
    state_dir: Path | None = Field(
        None,
        description="One per plant; relative to the file. Unset: `$STATE_DIRECTORY`, "
        "else `chillerd/<plant name>` under the XDG state home",
    )
    log_format: Annotated[str, one_of(("auto", "json", "console"))] = Field(
        "auto", description="`json`, `console`, or `auto`: console on a terminal, else JSON"
    )
    metrics_port: Port | None = Field(
        None, description="Serve the metrics and the live page on this port"
    )
    metrics_host: Host = Field("127.0.0.1", description="The address on which that port listens")

    @field_validator("metrics_host", mode="before")
    @classmethod
    def _without_brackets(cls, host: Any) -> Any:
        return host.strip(" []") if isinstance(host, str) else host

    @field_validator("state_dir")
    @classmethod
    def _printable(cls, path: Path | None) -> Path | None:
        if not str(path).isprintable():
            raise ValueError("it holds a control character; write the path with forward slashes")
        return path
