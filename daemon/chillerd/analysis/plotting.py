"""matplotlib, which is an extra, and so is imported only when a picture is wanted."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INSTALL_HINT = "a picture needs matplotlib: install chillerd with its [plot] extra"


def can_plot() -> bool:
    return find_spec("matplotlib") is not None


@contextmanager
def new_figure(height_in: float) -> Iterator["Figure"]:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context(
        {
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.grid": True,
            "axes.axisbelow": True,
            "grid.color": "#e6e9ec",
            "legend.frameon": False,
            "date.converter": "concise",
            "text.parse_math": False,  # a name may hold a dollar sign
        }
    ):
        yield Figure(figsize=(9, height_in), layout="constrained")


def to_bytes(figure: "Figure", file_format: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format, dpi=120)
    return buffer.getvalue()
