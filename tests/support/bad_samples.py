"""One bad sample: points that read wrong for a while, on a plant where nothing has happened."""

import math
from contextlib import contextmanager
from unittest import mock

from chillerd.settings import bindings
from chillerd_drivers import Reading


@contextmanager
def misreading(rig, wrong, *, polls=math.inf):
    """`wrong` maps a point's key to what it reads, in the plant's units; None is no reading.

    It spoils the first `polls` reads of the block. What is written to a point reads back truly.
    """
    by_key = {binding.key: binding for binding in bindings(rig.settings)}
    read, left, written = rig.wire.read, dict.fromkeys(wrong, polls), len(rig.wire.writes)

    def misread(names):
        readings = read(names)
        rewritten = {key for key, _ in rig.wire.writes[written:]}
        for key in (wrong.keys() & readings.keys()) - rewritten:
            left[key] -= 1
            if left[key] < 0:
                continue
            if wrong[key] is None:
                readings[key] = Reading(None, (), f"{key}: no reply")
            else:
                readings[key] = Reading(by_key[key].from_plant(wrong[key]), (0,), None)
        return readings

    with mock.patch.object(rig.wire, "read", misread):
        yield
