"""Nothing outside a point's band reaches its register, whatever its exponent reads."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from chillerd_drivers import DataType, Point, PointError, Table

EXPONENT = Point(Table.INPUT, 9, DataType.INT16, command=True, min=-10, max=10)
WATER = Point(Table.HOLDING, 0, command=True, exponent=EXPONENT, band=(4, 12))
PLR = replace(WATER, band=(0, 1))


@pytest.fixture
def device_with(connect):
    """`x` holds `word`, and the exponent register reads `exponent`."""

    def build(point, word, exponent, **others):
        gateway, device = connect({"x": point} | others)

        def show(exponent, word=None):
            device.memory.set("x.exponent", exponent)
            if word is not None:
                device.memory.store(1, Table.HOLDING, 0, [word])
            gateway.begin_cycle()
            return gateway.read(["x"] * point.readable + [*others]).get("x")

        if exponent is not None:
            show(exponent, word)
        return gateway, device, show

    return build


def refused(gateway, device, value, why):
    before = len(device.writes)
    with pytest.raises(PointError, match=why) as caught:
        gateway.write("x", value)
    return (caught.value.sent, len(device.writes)) == (False, before)


@pytest.mark.parametrize(
    ("keys", "value"),
    [({}, 3.9), ({}, 12.1), ({"max": 9}, 9.1), ({"min": 5}, 4.9), ({"band": (6.2, 6.3)}, 6.25)],
)
def test_a_value_that_would_be_held_outside_its_limits_is_not_sent(connect, keys, value):
    scale = 1 if "band" in keys else 0.1
    gateway, device = connect({"x": replace(WATER, exponent=None, scale=scale, **keys)})
    assert refused(gateway, device, value, "was not sent: it is outside")


@pytest.mark.parametrize(
    ("keys", "value", "word"),
    [
        ({"band": (4.4, 12)}, 4.4, 5),
        ({"band": (4, 11.6)}, 11.6, 11),
        ({"min": 6.4}, 6.45, 7),
        ({"max": 6.7}, 6.7, 6),
        ({"floor": 6.4}, 6.4, 7),
        ({"floor": 6.4}, 5.2, 5),
    ],
)
def test_rounding_under_an_exponent_goes_inward(device_with, keys, value, word):
    gateway, device, _ = device_with(replace(WATER, **keys), 7, 0)
    gateway.write("x", value)
    assert device.memory.words("x") == (word,)


@given(
    kind=st.sampled_from([DataType.INT16, DataType.INT32, DataType.FLOAT32]),
    scale=st.sampled_from([0.01, 0.1, -0.1, 1 / 16, 1]),
    offset=st.sampled_from([0, -40, 0.05]),
    low=st.floats(-10, 40),
    share=st.floats(0, 1),
)
def test_any_value_in_a_band_is_held_in_it(kind, scale, offset, low, share):
    point = Point(Table.HOLDING, 0, kind, scale=scale, offset=offset, command=True)
    point, value = replace(point, band=(low, low + 2)), low + 2 * share
    held = point.decode(point.encode_within_limits(value))
    assert low - 1e-5 <= held <= low + 2 + 1e-5
    assert abs(held - value) <= abs(scale)


@pytest.mark.parametrize("from_the_start", [False, True])
@pytest.mark.parametrize("error", [-1, 1, 2])
@pytest.mark.parametrize(
    ("point", "word", "true", "value", "sent"),
    [(WATER, 70, -1, 6.4, 64), (PLR, 743, -3, 0.8, 800), (PLR, 100, -2, 0.4, 40)],
)
def test_a_wrong_exponent_never_gets_through(
    device_with, point, word, true, value, sent, error, from_the_start
):
    gateway, device, show = device_with(point, word, None if from_the_start else true)
    for _ in range(5):
        assert "not believed" in show(true + error, word).error
        assert refused(gateway, device, value, "not believed")
    assert show(true).value == pytest.approx(word * 10**true)
    gateway.write("x", value)
    assert device.memory.words("x") == (sent,)


def test_an_exponent_that_goes_wrong_between_the_poll_and_the_write_is_caught(device_with):
    gateway, device, _ = device_with(WATER, 70, -1)
    device.memory.set("x.exponent", 0)
    assert refused(gateway, device, 6.4, "it was -1")


@pytest.mark.parametrize("halves", [[], [(-2, 70)], [(-1, 700)]], ids=["whole", "power", "word"])
def test_a_true_change_is_followed_once_both_halves_of_it_show(device_with, halves):
    gateway, device, show = device_with(WATER, 70, -1)
    for half in halves:
        assert show(*half).value is None
        assert refused(gateway, device, 6.4, "not believed")
    assert show(-2, 700).value == pytest.approx(7)
    gateway.write("x", 6.4)
    assert device.memory.words("x") == (640,)


def test_a_wild_value_from_someone_else_is_overwritten_and_proves_no_exponent(device_with):
    gateway, device, show = device_with(WATER, 70, -1)
    assert show(-1, 446).value == pytest.approx(44.6)
    show(-2)
    assert refused(gateway, device, 7, "it was -1")
    show(-1)
    gateway.write("x", 7)
    assert device.memory.words("x") == (70,)


@pytest.mark.parametrize("readable", [True, False], ids=["holds 0", "write-only"])
@pytest.mark.parametrize(("point", "value", "word"), [(WATER, 6.4, 640), (PLR, 0.8, 80)])
def test_with_no_value_to_judge_by_a_blank_or_changed_exponent_is_refused(
    device_with, point, value, word, readable
):
    gateway, device, show = device_with(replace(point, readable=readable), 0, 0)
    assert refused(gateway, device, value, "a blank register")
    show(-2)
    gateway.write("x", value)
    assert device.memory.words("x") == (word,)
    for wrong in (0, -1, -3):
        show(wrong, 0)
        assert refused(gateway, device, value, "it was -2")


def test_a_stopped_percentage_with_a_true_exponent_of_0_can_start(device_with):
    gateway, device, show = device_with(replace(PLR, scale=0.01), 0, 0)
    gateway.write("x", 0.8)
    assert device.memory.words("x") == (80,)
    show(-1)
    assert refused(gateway, device, 0.9, "it was 0")


def test_a_raw_0_is_sent_whatever_the_exponent_reads(device_with):
    gateway, _, show = device_with(PLR, 743, 0)
    gateway.write("x", 0)
    assert show(0).value == 0


@pytest.mark.parametrize("readable", [True, False], ids=["holds 0", "write-only"])
def test_a_point_that_shares_the_exponent_speaks_for_one_that_shows_nothing(device_with, readable):
    point, other = replace(PLR, readable=readable), replace(PLR, address=1)
    gateway, device, show = device_with(point, 0, None, other=other)
    device.memory.store(1, Table.HOLDING, 1, [743])
    show(-4)
    assert refused(gateway, device, 0.8, "other would then hold 0.0743")
    show(-3)
    device.memory.store(1, Table.HOLDING, 1, [74])
    show(-2)
    gateway.write("x", 0.8)
    assert device.memory.words("x") == (80,)


def test_an_offline_device_neither_confirms_an_exponent_nor_speaks_against_it(device_with):
    gateway, device, show = device_with(WATER, 0, None, other=replace(WATER, address=1))
    device.memory.store(1, Table.HOLDING, 1, [0xFFFF])
    show(-1, 0xFFFF)
    assert refused(gateway, device, 6.4, "offline")
    show(-2, 700)
    gateway.write("x", 6.4)
    assert device.memory.words("x") == (640,)
