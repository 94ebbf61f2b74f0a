"""`chillerd init`."""

import argparse
import re
import shlex
import stat
import sys
from pathlib import Path

from chillerd.cli.arguments import warn, write_new_files
from chillerd.errors import InputError
from chillerd.shipped_files import shipped

EXAMPLE = "chillerd init /etc/chillerd"

_SHIPPED_COMMAND = "/usr/bin/env chillerd"
_SHIPPED_CONFIG = "/etc/chillerd/chillerd.toml"
_HOMES = ("/home", "/root", "/run/user")
_TEMPORARY = ("/tmp", "/var/tmp")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "directory",
        metavar="DIR",
        type=Path,
        nargs="?",
        default=Path(),
        help="where to write the two files (default: the current directory)",
    )


def run(args: argparse.Namespace) -> int:
    directory: Path = args.directory.absolute()
    if not str(directory).isprintable():
        raise InputError(f"{str(directory)!r}: this path has a control character. Choose another")
    config, unit = directory / "chillerd.toml", directory / "chillerd.service"
    template = shipped("config/template.toml").read_text(encoding="utf-8")
    write_new_files(directory, {config.name: template, unit.name: _unit(config)})

    if any(_under(path, _HOMES) for path in _paths_used(config)):
        warn(
            [
                "the configuration or the program is in a home directory, which the chillerd "
                "user may be unable to read. It is better to use /etc and /opt"
            ]
        )
    quoted = shlex.quote(str(config))
    if not (config.stat().st_mode & stat.S_IROTH and directory.stat().st_mode & stat.S_IXOTH):
        cure = f"chmod o+x {shlex.quote(str(directory))}; chmod o+r {quoted}"
        warn([f"the chillerd user could not read the configuration. To allow it, run: {cure}"])
    print(
        f"Wrote {config}, a configuration in advisory mode.\n"
        f"Wrote {unit}, a systemd unit.\n\n"
        "Replace the example plant in the configuration with your own. Then run:\n"
        f"  chillerd check {quoted}\n"
        f"  chillerd points {quoted}\n\n"
        "To run it under systemd, as root:\n"
        "  useradd --system --user-group --no-create-home --shell /usr/sbin/nologin chillerd\n"
        f"  cp {shlex.quote(str(unit))} /etc/systemd/system/\n"
        "  systemctl enable --now chillerd"
    )
    return 0


def _unit(config: Path) -> str:
    """The shipped unit, with this installation's paths, and no hardening that would hide them."""
    unit = shipped("systemd/chillerd.service").read_text(encoding="utf-8")
    script = Path(sys.executable).with_name("chillerd")
    command = _word(script) if script.exists() else f"{_word(Path(sys.executable))} -m chillerd"
    unit = re.sub(r"Environment=PATH=.*\n", "", unit).replace(_SHIPPED_CONFIG, _word(config))
    unit = unit.replace(_SHIPPED_COMMAND, command)
    if any(_under(path, _HOMES) for path in _paths_used(config)):
        unit = unit.replace("ProtectHome=yes", "ProtectHome=read-only")
    if any(_under(path, _TEMPORARY) for path in _paths_used(config)):
        unit = unit.replace("PrivateTmp=yes", "PrivateTmp=no")
    return unit


def _paths_used(config: Path) -> tuple[Path, ...]:
    return config, Path(sys.executable), Path(sys.base_prefix), Path(__file__)


def _under(path: Path, roots: tuple[str, ...]) -> bool:
    return any(path.is_relative_to(root) or path.resolve().is_relative_to(root) for root in roots)


def _word(path: Path) -> str:
    """`path` as one word of a unit's command line."""
    text = re.sub(r'(["\\])', r"\\\1", str(path)).replace("%", "%%").replace("$", "$$")
    return text if re.fullmatch(r"[\w/.+-]+", text) else f'"{text}"'
