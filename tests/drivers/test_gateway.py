"""Each way in which real gateways misbehave, over a real socket."""

import time

import pytest

from chillerd_drivers import (
    DataType,
    Framing,
    Gateway,
    Link,
    Order,
    Point,
    PointError,
    Table,
    WriteFunction,
    parse_register,
)
from tests.support.plants import free_port
from tests.support.raw_gateway import POINTS


def cycle(gateway, *names):
    gateway.begin_cycle()
    return {name: reading.value for name, reading in gateway.read(names).items()}


def once(device, tamper):
    def first_only(frame):
        device.tamper = lambda frame: [frame]
        return tamper(frame)

    device.tamper = first_only


def test_a_low_word_first_float_is_written_in_one_request(connect):
    gateway, device = connect({"x": Point(Table.HOLDING, 4, DataType.FLOAT32, Order.CDAB)})
    gateway.write("x", 5717.25)
    assert device.requests == [(1, 16, 4, 2)]
    assert device.memory.words("x") == (0xAA00, 0x45B2)
    assert cycle(gateway, "x") == {"x": 5717.25}


def test_a_manuals_number_goes_on_the_wire_one_less(connect):
    gateway, device = connect({"x": Point(*parse_register(40108))})
    assert cycle(gateway, "x") == {"x": 1}
    assert device.requests == [(1, 3, 107, 1)]


@pytest.mark.parametrize(
    ("kind", "words"),
    [("float32", [0x7FC0, 0]), ("int16", [0x7FFF]), ("uint16", [0xFFFF]), ("int32", [0x8000, 0])],
)
def test_a_dead_sensors_code_is_no_reading(connect, kind, words):
    gateway, device = connect({"load": Point(Table.INPUT, 0, DataType(kind))})
    device.memory.store(1, Table.INPUT, 0, words)
    reading = gateway.read(["load"])["load"]
    assert reading.value is None
    assert "load at input 0 (register 30001)" in reading.error


def test_a_socket_closed_while_idle_is_reopened_within_the_cycle(connect):
    gateway, device = connect(idle_s=0.05)
    for _ in range(2):
        assert cycle(gateway, "load") == {"load": 1}
        time.sleep(0.15)
    gateway.write("plr", 0.5)
    assert (device.connections, device.memory.get("plr")) == (3, 0.5)


@pytest.mark.parametrize("fate", [[], [None]], ids=["silently", "by reset"])
def test_a_connection_dropped_while_idle_costs_no_reading(connect, fate):
    gateway, device = connect()
    cycle(gateway, "load")
    once(device, lambda frame: fate)
    assert cycle(gateway, "load") == {"load": 1}


def test_one_of_several_gateways_loses_one_poll_to_that_and_then_keeps_no_idle_socket(connect):
    gateway, device = connect(brief=True)
    cycle(gateway, "load")
    once(device, lambda frame: [])
    assert [cycle(gateway, "load")["load"] for _ in range(3)] == [None, 1, 1]
    assert device.connections == 3


def test_only_adjacent_points_are_merged_and_within_the_size_limit(connect):
    points = {f"p{i}": Point(Table.INPUT, i) for i in [*range(130), 131]}
    gateway, device = connect(points)
    assert list(cycle(gateway, *points).values()) == list(range(1, 132))
    assert [request[2:] for request in device.requests] == [(0, 125), (125, 5), (131, 1)]


def test_one_unmapped_address_does_not_blind_its_neighbours(connect):
    points = {f"p{i}": Point(Table.INPUT, i) for i in range(3)}
    gateway, _ = connect(points, served={name: points[name] for name in ("p0", "p2")})
    readings = gateway.read(points)
    assert [reading.value for reading in readings.values()] == [1, None, 2]
    assert "exception 2 (illegal data address); check table and address" in readings["p1"].error


@pytest.mark.parametrize(
    ("missing", "tried", "cure"), [({5, 6}, "single", "multiple"), ({15, 16}, "multiple", "single")]
)
@pytest.mark.parametrize("name", ["plr", "enable"])
def test_a_missing_write_function_is_named_with_its_cure(connect, missing, tried, cure, name):
    gateway, _ = connect(missing_functions=missing, link={"write_function": WriteFunction(tried)})
    with pytest.raises(PointError, match=f'write_function = "{cure}"') as caught:
        gateway.write(name, 1)
    assert not caught.value.sent
    gateway, device = connect(
        missing_functions=missing, link={"write_function": WriteFunction(cure)}
    )
    gateway.write(name, 1)
    assert device.memory.get(name) == 1


@pytest.mark.parametrize(
    ("quirk", "setting"), [("deaf_s", "connect_delay_s"), ("least_gap_s", "request_gap_s")]
)
def test_a_device_that_needs_a_pause_gets_it(connect, quirk, setting):
    gateway, _ = connect(**{quirk: 0.25})
    assert setting in str(gateway.read(["load", "other"])["other"].error)
    gateway, _ = connect(**{quirk: 0.25}, link={setting: 0.45})
    assert cycle(gateway, "load", "other") == {"load": 1, "other": 2}


@pytest.mark.parametrize("framing", Framing)
def test_a_late_reply_never_answers_the_next_request(connect, framing):
    gateway, device = connect(rtu=framing is Framing.RTU, link={"framing": framing})
    once(device, lambda frame: time.sleep(0.45) or [frame])
    assert cycle(gateway, "load") == {"load": None}
    assert cycle(gateway, "other") == {"other": 2}


def test_rtu_frames_over_tcp_are_read_and_written(connect):
    gateway, device = connect(rtu=True, link={"framing": Framing.RTU})
    gateway.write("plr", 0.5)
    gateway.write("enable", 1)
    assert cycle(gateway, *POINTS) == {"load": 1, "other": 2, "plr": 0.5, "enable": 1}
    assert device.connections == 1


def patched(frame, at, byte):
    return [frame[:at] + bytes([byte]) + frame[at + 1 :]]


@pytest.mark.parametrize(
    "tamper",
    [
        lambda f: [f[:4] + b"\0\3" + f[6:8] + b"\0"],
        lambda f: [f[:4] + b"\0\7" + f[6:8] + b"\4\0\7\0\7"],
        lambda f: [f[:-1]],
        lambda f: patched(f, 7, 3),
        lambda f: patched(f, 7, 0x55),
        lambda f: patched(f, 6, 9),
        lambda f: patched(f, 1, 99),
        lambda f: patched(f, 1, 0),
        lambda f: [b"HTTP/1.1 400 Bad Request\r\n\r\n"],
    ],
    ids=["short", "long", "cut", "function", "unknown", "device", "transaction", "zero", "http"],
)
def test_a_reply_that_does_not_match_never_becomes_a_value(connect, tamper):
    gateway, device = connect()
    once(device, tamper)
    reading = gateway.read(["load"])["load"]
    assert (reading.value, reading.words) == (None, ())
    assert "does not match" in reading.error
    assert cycle(gateway, "load") == {"load": 1}


@pytest.mark.parametrize(
    "tamper",
    [lambda f: [], lambda f: [None], lambda f: patched(f, 11, 7), lambda f: patched(f, 9, 7)],
)
def test_a_write_with_no_proper_echo_fails_and_is_sent_once(connect, tamper):
    gateway, device = connect(tamper=tamper)
    with pytest.raises(PointError) as caught:
        gateway.write("plr", 0.5)
    assert caught.value.sent
    assert len(device.writes) == 1


def test_a_value_that_does_not_fit_is_not_sent(connect):
    gateway, device = connect()
    with pytest.raises(PointError, match="does not fit uint16"):
        gateway.write("plr", 70)
    assert not device.requests


def test_writing_one_bit_leaves_the_others(connect):
    gateway, device = connect({"x": Point(Table.HOLDING, 0, flag=True, command=True, bit=2)})
    device.memory.store(1, Table.HOLDING, 0, [0b1001])
    gateway.write("x", 1)
    assert device.memory.words("x") == (0b1101,)


def test_a_dead_device_costs_one_timeout_and_blinds_no_other(connect):
    points = {f"{d}.{a}": Point(Table.HOLDING, a, device_id=d) for d in (1, 2) for a in (0, 5, 9)}
    gateway, device = connect(points, silent_devices={1})
    assert list(cycle(gateway, *points).values()) == [None, None, None, 4, 5, 6]
    gateway.write("2.0", 7)
    with pytest.raises(PointError, match="device 1: no reply"):
        gateway.write("1.0", 7)
    assert device.connections == 2  # each timeout closes the socket


def test_however_many_devices_are_dead_the_cycle_ends_and_the_live_one_is_reached(connect):
    points = {str(d): Point(Table.HOLDING, 0, device_id=d) for d in range(1, 13)}
    gateway, device = connect(points, silent_devices=set(range(1, 12)), link={"timeout_s": 0.15})
    assert "time ran out" in gateway.read(points)["12"].error
    assert device.connections <= 5
    assert [cycle(gateway, *points)["12"] for _ in range(5)][-2:] == [12, 12]


def test_a_reply_that_dribbles_for_ever_is_given_up(connect):
    def dribble(frame):
        yield frame[:4] + b"\0\xff"
        for _ in range(250):
            time.sleep(0.05)
            yield b"\0"

    gateway, _ = connect(tamper=dribble)
    assert cycle(gateway, "load") == {"load": None}


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
def test_nothing_listening_is_an_error_that_names_the_address(host):
    port = free_port()
    gateway = Gateway(Link(host, port), POINTS)
    gateway.begin_cycle()
    assert all(f"cannot connect to {host}:{port}" in r.error for r in gateway.read(POINTS).values())
