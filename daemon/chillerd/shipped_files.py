"""The example plants and the systemd unit, wherever this installation keeps them."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def shipped(relative: str) -> Path:
    """Find `config/...` or `systemd/...` in the wheel, or else at the top of the checkout."""
    in_wheel = _PACKAGE / "shipped"
    return (in_wheel if in_wheel.is_dir() else _PACKAGE.parents[1]) / relative
