"""Writes that meet exceptions, locks, shared words and broadcasts, over a real socket."""

from dataclasses import replace

import pytest

from chillerd_drivers import DataType, Framing, Order, Point, PointError, Table, Unlock
from tests.support.raw_gateway import SILENCE

X = Point(Table.HOLDING, 5, command=True)
BIT = Point(Table.HOLDING, 0, flag=True, command=True, bit=0)
LOCK = Point(Table.HOLDING, 9, device_id=9)


def failure(gateway, name, value, words):
    with pytest.raises(PointError, match=words) as caught:
        gateway.write(name, value)
    return caught.value


@pytest.mark.parametrize("code", [4, 10, 11])
@pytest.mark.parametrize("turn", range(6))
def test_one_passing_exception_at_any_step_of_a_write_fails_nothing(connect, code, turn):
    exponent = Point(Table.INPUT, 0, DataType.INT16, command=True)
    points = {"bit": BIT, "x": replace(X, exponent=exponent, band=(4, 12))}
    gateway, device = connect(
        points, served=points | {"lock": LOCK}, link={"unlock": Unlock(LOCK, 1)}
    )
    device.memory.set("x", 7)
    device.objects = lambda *_: code if len(device.requests) == turn + 1 else None
    gateway.write("bit", 1)
    gateway.write("x", 8)
    assert [device.memory.get(name) for name in ("lock", "bit", "x")] == [1, 1, 8]
    assert len(device.requests) == 7


@pytest.mark.parametrize(("code", "sent"), [(2, False), (3, False), (4, True), (0x55, True)])
def test_only_some_exceptions_prove_that_a_write_was_not_carried_out(connect, code, sent):
    gateway, _ = connect({"x": X}, objects=lambda *_: code)
    assert failure(gateway, "x", 7, f"exception {code}").sent is sent


def test_a_refused_second_try_does_not_prove_that_the_first_was_not_carried_out(connect):
    codes = iter([11, 3])
    gateway, _ = connect({"x": X}, objects=lambda *_: next(codes))
    assert failure(gateway, "x", 7, "exception 11").sent


def test_a_write_that_keeps_failing_is_not_doubled(connect):
    gateway, device = connect({"x": X}, fails_after=lambda _: 4)
    for value in (1, 2, 3):
        failure(gateway, "x", value, "exception 4")
    assert [request[3] for request in device.writes] == [1, 1, 2, 3]


@pytest.mark.parametrize("how", [SILENCE, 2, 4, 11])
def test_writes_are_tried_when_the_unit_that_takes_the_unlock_fails(connect, how):
    points = {"x": X, "y": replace(X, device_id=2)}
    gateway, device = connect(points, link={"unlock": Unlock(LOCK, 1)})
    device.objects = lambda request, _: how if request[0] == 9 else None
    gateway.write("x", 7)
    tries = len(device.writes) - 1
    gateway.write("y", 8)
    assert (device.memory.get("x"), device.memory.get("y")) == (7, 8)
    assert len(device.writes) == tries + 2
    device.objects = lambda *_: 3
    assert not failure(gateway, "x", 9, "exception 3.*the unlock at holding 9").refused


def test_an_unlock_is_not_sent_to_a_unit_that_the_poll_found_silent(connect):
    points = {"x": X, "status": Point(Table.INPUT, 0, device_id=9)}
    gateway, device = connect(points, link={"unlock": Unlock(LOCK, 1)})
    device.objects = lambda request, _: 11 if request[0] == 9 else None
    gateway.read(points)
    gateway.write("x", 7)
    assert device.writes == [(1, 6, 5, 7)]


@pytest.mark.parametrize(
    ("kind", "words", "value"),
    [
        ("uint16", [0xFFFF], None),
        ("int16", [0x7FFF], None),
        ("uint32", [0xFFFF, 0xFFFF], None),
        ("uint16", [0x8000], 0),
        ("uint16", [0xFFFD], 1),
        ("uint32", [0, 0xFFFF], 1),
    ],
)
def test_a_bit_of_a_register_that_is_all_ones_is_no_reading(connect, kind, words, value):
    gateway, device = connect({"x": Point(Table.INPUT, 0, DataType(kind), flag=True, bit=0)})
    device.memory.store(1, Table.INPUT, 0, words)
    assert gateway.read(["x"])["x"].value == value


def test_a_register_that_reads_all_ones_is_not_written_back(connect):
    gateway, device = connect({"x": BIT}, shows=lambda *_: [0xFFFF])
    assert not failure(gateway, "x", 0, "reads 0xFFFF").sent
    assert not device.writes


def test_sixteen_mapped_bits_may_all_be_set(connect):
    bits = {str(bit): replace(BIT, bit=bit) for bit in range(16)}
    gateway, _ = connect(bits)
    for name in bits:
        gateway.write(name, 1)
    assert {reading.value for reading in gateway.read(bits).values()} == {1}


def test_bits_of_a_wide_and_a_narrow_point_in_one_word_keep_each_other(connect):
    narrow = replace(BIT, readable=False)
    wide = replace(narrow, type=DataType.UINT32, order=Order.ABCD, bit=17)
    gateway, device = connect({"narrow": narrow, "wide": wide})
    for name in ("narrow", "wide", "narrow"):
        gateway.write(name, 1)
    assert device.memory.words("wide") == (0b11, 0)


@pytest.mark.parametrize("unlock", [False, True])
def test_nothing_is_broadcast_on_a_serial_line(connect, unlock):
    link = {
        "framing": Framing.RTU,
        "unlock": Unlock(replace(LOCK, device_id=0), 1) if unlock else None,
    }
    gateway, device = connect({"x": X, "all": replace(X, device_id=0)}, link=link, rtu=True)
    assert "broadcast" in gateway.read(["all"])["all"].error
    assert not failure(gateway, "all", 7, "broadcast").sent
    gateway.write("x", 7)
    assert device.requests == [(1, 6, 5, 7)]
