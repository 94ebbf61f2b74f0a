"""Several machines behind one unit, at adjoining addresses, and some of them offline."""

import pytest

from chillerd_drivers import Framing, Point, PointError, Table
from tests.support.raw_gateway import SILENCE, offline

MACHINES = {
    f"{group}{block}": Point(Table.HOLDING, 10 * block + i, group=group)
    for block in range(3)
    for i, group in enumerate("abcd")
}
METER = {"meter": Point(Table.HOLDING, 50)}


def unknown(gateway, points):
    gateway.begin_cycle()
    return {name for name, reading in gateway.read(points).items() if reading.value is None}


def take_offline(device, points, groups, how):
    gone = {name: point for name, point in points.items() if name[0] in groups}
    device.objects = offline(gone.values(), how)
    return set(gone)


@pytest.mark.parametrize("how", [1, 2, 4, 10, 11, 0x55])
@pytest.mark.parametrize("groups", ["a", "c", "abd", "m"])
def test_an_exception_for_some_groups_costs_no_other_a_reading(connect, how, groups):
    points = MACHINES | {"meter": Point(Table.HOLDING, 4)}
    gateway, device = connect(points, link={"timeout_s": 2})
    gone = take_offline(device, points, groups, how)
    assert [unknown(gateway, points) for _ in range(3)] == [gone] * 3


@pytest.mark.parametrize(
    ("points", "groups", "options"),
    [
        (MACHINES, "a", {}),
        (MACHINES, "a", {"brief": True}),
        (MACHINES | METER, "ac", {"brief": True}),
        (MACHINES | METER, "m", {}),
        (MACHINES | METER, "b", {"rtu": True}),
    ],
    ids=["first", "one of several gateways", "two at once", "the meter", "rtu"],
)
def test_silence_for_some_groups_costs_no_other_a_reading(connect, points, groups, options):
    link = {"framing": Framing.RTU} if "rtu" in options else {}
    gateway, device = connect(points, link=link, **options)
    assert not unknown(gateway, points)
    gone = take_offline(device, points, groups, SILENCE)
    assert unknown(gateway, points) == gone
    device.requests.clear()
    assert unknown(gateway, points) == gone
    timeouts = [request for request in device.requests if device.objects(request, None)]
    assert len(timeouts) == len(groups)


def test_groups_cost_a_healthy_device_no_request_before_or_after_an_outage(connect):
    gateway, device = connect(MACHINES, link={"timeout_s": 2})
    counts = []
    for groups in ("", "a", "a", "", ""):
        gone = take_offline(device, MACHINES, groups, 11)
        device.requests.clear()
        assert unknown(gateway, MACHINES) == gone
        counts.append(len(device.requests))
    assert (counts[0], counts[-1]) == (3, 3)
    assert counts[2] <= 3 + 2


def test_an_offline_group_is_not_written_and_the_others_are(connect):
    gateway, device = connect(MACHINES, link={"timeout_s": 2})
    take_offline(device, MACHINES, "b", 11)
    gateway.read(MACHINES)
    with pytest.raises(PointError, match="did not respond") as caught:
        gateway.write("b0", 7)
    gateway.write("c0", 7)
    assert (caught.value.sent, device.writes) == (False, [(1, 6, 2, 7)])


def test_a_unit_that_stays_silent_costs_one_timeout_and_may_return_in_part(connect):
    gateway, device = connect(MACHINES, link={"timeout_s": 0.15})
    gone = take_offline(device, MACHINES, "abcd", SILENCE)
    unknown(gateway, MACHINES)
    device.requests.clear()
    assert (unknown(gateway, MACHINES), len(device.requests)) == (gone, 1)
    gone = take_offline(device, MACHINES, "ad", 11)
    assert [unknown(gateway, MACHINES) for _ in range(3)][-1] == gone


def test_a_dead_unit_with_many_groups_starves_no_other_unit(connect):
    points = MACHINES | {"other": Point(Table.HOLDING, 0, device_id=2, group="other")}
    gateway, _ = connect(points, silent_devices={1}, link={"timeout_s": 0.15})
    assert unknown(gateway, points) == set(MACHINES)
