"""Our server and our words, against a client that is not ours."""

import shutil
import subprocess
from contextlib import closing

import pytest

from chillerd_drivers import DataType, Gateway, Link, Memory, Order, Point, RegisterServer, Table

needs_mbpoll = pytest.mark.skipif(not shutil.which("mbpoll"), reason="mbpoll is not installed")


@needs_mbpoll
@pytest.mark.parametrize("order", [Order.ABCD, Order.CDAB])
@pytest.mark.parametrize(
    ("kind", "flag", "value"),
    [("float32", "4:float", 5717.25), ("int32", "4:int", -123456), ("uint32", "4:int", 305419896)],
)
def test_what_mbpoll_writes_is_what_we_would(kind, flag, value, order):
    point = Point(Table.HOLDING, 7, DataType(kind), order)
    memory = Memory({"x": point})
    with RegisterServer(memory) as server:
        words = ["-B"] * (order is Order.ABCD)
        command = ["mbpoll", "-0", "-1", "-p", str(server.port), "-r", "7", "-t", flag, *words]
        subprocess.run([*command, "127.0.0.1", "--", str(value)], check=True, capture_output=True)
    assert memory.words("x") == point.encode(value)


def test_the_server_keeps_tables_and_devices_apart():
    served = {"in": Point(Table.INPUT, 0), "far": Point(Table.INPUT, 0, device_id=2)}
    served["coil"] = Point(Table.COIL, 3, flag=True)
    wrong = {
        "holding": Point(Table.HOLDING, 0),
        "next coil": Point(Table.COIL, 5, flag=True),
        "nobody": Point(Table.INPUT, 0, device_id=3),
    }
    memory = Memory(served)
    memory.set("far", 9)
    with (
        RegisterServer(memory) as server,
        closing(Gateway(Link("127.0.0.1", server.port), served | wrong)) as gateway,
    ):
        gateway.begin_cycle()
        gateway.write("coil", 1)
        readings = gateway.read(served | wrong)
    assert [reading.value for reading in readings.values()] == [0, 9, 1, None, None, None]
    assert "exception 11" in readings["nobody"].error


def test_flags_that_share_a_status_code_are_served_together():
    running = Point(Table.INPUT, 0, flag=True, values=(3,))
    memory = Memory({"running": running, "fault": Point(Table.INPUT, 0, flag=True, values=(5, 6))})
    memory.set("running", True)
    memory.set("fault", False)
    assert memory.words("running") == (3,)
