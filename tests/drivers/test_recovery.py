"""What passes, what comes late, and what the driver learns and forgets, over a real socket."""

import socket
import threading
import time
from contextlib import closing

import pytest

from chillerd_drivers import Framing, Gateway, Link, Memory, Point, PointError, Table, Unlock
from tests.support.raw_gateway import RawGateway

ADJACENT = {f"p{i}": Point(Table.INPUT, i) for i in range(3)}
APART = {f"p{i}": Point(Table.INPUT, 10 * i) for i in range(3)}
COMMAND = {"x": Point(Table.HOLDING, 5, command=True)}


def cycle(gateway, names):
    gateway.begin_cycle()
    return [reading.value for reading in gateway.read(names).values()]


def answering(*codes):
    left = iter(codes)
    return lambda *_: next(left, None)


@pytest.mark.parametrize("code", [4, 5, 6, 10, 11])
def test_a_passing_exception_is_retried_within_the_cycle_and_splits_nothing(connect, code):
    gateway, device = connect(ADJACENT, objects=answering(code))
    assert cycle(gateway, ADJACENT) == [1, 2, 3]
    assert device.requests == [(1, 4, 0, 3)] * 2


@pytest.mark.parametrize("code", [1, 4, 11])
def test_a_lasting_exception_costs_one_request_a_cycle(connect, code):
    gateway, device = connect(ADJACENT, objects=lambda *_: code)
    cycle(gateway, ADJACENT)
    device.requests.clear()
    assert cycle(gateway, ADJACENT) == [None] * 3
    assert device.requests == [(1, 4, 0, 3)]


def test_a_device_that_stays_busy_is_given_up_for_the_cycle(connect):
    gateway, device = connect(APART, objects=lambda *_: 6)
    assert all("device busy" in reading.error for reading in gateway.read(APART).values())
    assert {address for _, _, address, _ in device.requests} == {0}


def test_a_write_is_sent_again_only_if_it_was_surely_not_carried_out(connect):
    gateway, device = connect(COMMAND, objects=answering(6, 6, None, 5))
    gateway.write("x", 7)
    assert (len(device.writes), device.memory.get("x")) == (3, 7)
    with pytest.raises(PointError) as caught:
        gateway.write("x", 8)
    assert (len(device.writes), caught.value.sent, caught.value.refused) == (4, True, False)


def test_a_split_block_is_tried_whole_again(connect):
    gateway, device = connect(ADJACENT, objects=answering(2))
    requests = []
    for _ in range(12):
        device.requests.clear()
        assert cycle(gateway, ADJACENT) == [1, 2, 3]
        requests.append(len(device.requests))
    assert requests == [4, *[3] * 9, 1, 1]


def test_values_read_before_the_deadline_survive_it(connect):
    gateway, device = connect(ADJACENT, link={"timeout_s": 5})
    until = time.monotonic() + 0.6

    def slow_and_particular(request, _):
        if request[2] == 1:
            time.sleep(max(until - time.monotonic(), 0) + 0.05)
        return 2 if request[3] > 1 else None

    device.objects = slow_and_particular
    gateway.begin_cycle(until)
    assert [reading.value for reading in gateway.read(ADJACENT).values()] == [1, None, None]


def test_reading_again_leaves_the_time_that_is_kept_for_writing(connect):
    gateway, device = connect(COMMAND, link={"timeout_s": 0.2}, delay_s=0.05)
    while gateway.read(["x"])["x"].value is not None:
        pass
    device.delay_s = 0
    gateway.write("x", 7)
    assert device.memory.get("x") == 7


def test_coils_are_read_by_the_byte_where_nothing_else_will_do(connect):
    served = {f"c{i}": Point(Table.COIL, i, flag=True, command=True) for i in range(16)}
    points = {name: served[name] for name in ("c6", "c7", "c8")}
    gateway, device = connect(points, served=served)
    device.objects = lambda request, _: 3 if request[2] % 8 or request[3] != 8 else None
    device.memory.set("c8", 1)
    cycle(gateway, points)
    device.requests.clear()
    assert cycle(gateway, points) == [0, 0, 1]
    assert device.requests == [(1, 1, 0, 8), (1, 1, 8, 8)]


@pytest.mark.parametrize("late_s", [0.1, 0.3], ids=["within the quiet", "after it"])
def test_a_late_rtu_reply_on_the_new_connection_answers_nothing(connect, late_s):
    link = {"framing": Framing.RTU, "timeout_s": 0.4}
    gateway, device = connect(APART, link=link, rtu=True, serial=True)
    line, delays = threading.Lock(), iter([0, 0.4 + late_s])

    def one_at_a_time(frame):
        with line:
            time.sleep(next(delays, 0))
            yield frame

    device.tamper = one_at_a_time
    first, second, third = cycle(gateway, APART)
    assert (first, second) == (1, None)
    assert third in (3, None)
    assert cycle(gateway, APART) == [1, 2, 3]


def test_a_bit_that_somebody_has_cleared_is_not_set_again_by_writing_its_neighbour(connect):
    bits = {n: Point(Table.HOLDING, 0, flag=True, command=True, bit=i) for i, n in enumerate("ab")}
    gateway, device = connect(bits)
    gateway.write("a", 1)
    assert cycle(gateway, bits) == [1, 0]
    device.memory.store(1, Table.HOLDING, 0, [0b100])
    gateway.write("b", 1)
    assert device.memory.words("a") == (0b110,)


def test_each_unit_is_unlocked_and_again_on_a_new_socket(connect):
    points = {str(d): Point(Table.HOLDING, 5, command=True, device_id=d) for d in (2, 3)}
    locks = {f"lock{d}": Point(Table.HOLDING, 9, device_id=d) for d in (2, 3)}
    link = {"unlock": Unlock(Point(Table.HOLDING, 9), 1234)}
    gateway, device = connect(points, served=points | locks, link=link)
    for name in "232":
        gateway.write(name, 1)
    gateway.close()
    gateway.write("2", 1)
    written = [(unit, address) for unit, _, address, _ in device.writes]
    assert written == [(2, 9), (2, 5), (3, 9), (3, 5), (2, 5), (2, 9), (2, 5)]


@pytest.mark.parametrize("outage", ["fails", "hangs"])
def test_every_address_is_tried_and_the_last_good_one_outlives_dns(monkeypatch, outage):
    look_up, over = socket.getaddrinfo, threading.Event()
    addresses = ["127.0.0.2", "127.0.0.1"]  # nothing listens on the first

    def dns(host, *args, **options):
        if host != "gateway.test":
            return look_up(host, *args, **options)
        if not addresses:
            over.wait(10 * (outage == "hangs"))
            raise socket.gaierror(socket.EAI_AGAIN, "Temporary failure in name resolution")
        return [entry for address in addresses for entry in look_up(address, *args, **options)]

    monkeypatch.setattr(socket, "getaddrinfo", dns)
    with RawGateway(Memory(COMMAND)) as device:
        for _ in range(2):  # as before a reload, and after
            with closing(Gateway(Link("gateway.test", device.port, timeout_s=1), COMMAND)) as one:
                assert cycle(one, COMMAND) == [0]
            addresses.clear()
    over.set()
