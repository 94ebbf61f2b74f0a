from contextlib import ExitStack, closing

import pytest

from chillerd_drivers import Gateway, Link, Memory
from tests.support.raw_gateway import POINTS, RawGateway


@pytest.fixture
def connect():
    with ExitStack() as stack:

        def build(points=POINTS, *, served=None, link=None, brief=False, **quirks):
            memory = Memory(served or points)
            for value, name in enumerate(served or points, 1):
                memory.set(name, 0 if (served or points)[name].command else value)
            device = stack.enter_context(RawGateway(memory, **quirks))
            settings = Link("127.0.0.1", device.port, **{"timeout_s": 0.3} | (link or {}))
            gateway = stack.enter_context(closing(Gateway(settings, points, brief=brief)))
            gateway.begin_cycle()
            return gateway, device

        yield build
