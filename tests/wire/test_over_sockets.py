"""The cycle against Modbus servers that are not pymodbus, on a fake clock."""

from contextlib import ExitStack

import pytest
from pyModbusTCP.server import ModbusServer
from structlog.testing import capture_logs

from chillerd.clock import Clock
from chillerd.service.cycle import Cycle
from chillerd.service.state_file import Store
from chillerd.settings import Role
from chillerd.simulator.plant import SimulatedPlant
from tests.support.plants import NO_TIMERS, free_port, settings_of
from tests.support.raw_gateway import RawGateway


@pytest.fixture
def site(state_dir):
    with ExitStack() as stack:

        def build(**gateway):
            sim = SimulatedPlant(settings_of(3), 1200)
            device = stack.enter_context(RawGateway(sim.memory))
            settings = settings_of(3, gateway={"port": device.port} | gateway)
            clock = Clock(lambda: sim.now)
            cycle = Cycle(settings, Store(state_dir, clock), clock)
            stack.callback(cycle.close)

            def run(cycles):
                device.requests.clear()
                with capture_logs() as events:
                    for _ in range(cycles):
                        cycle.run()
                        sim.advance(60)
                return events

            run(25)
            return sim, device, run

        yield build


def test_a_device_that_wears_out_gets_no_write_at_steady_load(site):
    _, device, run = site()
    run(60)
    assert (device.writes, device.connections) == ([], 1)


def test_a_forgotten_setpoint_is_written_again(site):
    sim, device, run = site()
    sim.set(Role.PLR, "CH-2", 0)
    events = run(2)
    assert device.writes == [(1, 6, 101, 743)]
    assert {event["event"] for event in events} == {"cycle"}


def test_refresh_rewrites_every_command_that_often(site):
    _, device, run = site(refresh_s=600)
    run(30)
    assert len(device.writes) == 3 * 6


def test_a_write_that_is_acknowledged_and_not_kept_raises_an_alarm(site):
    sim, device, run = site()
    device.ignores_writes, sim.load = True, 1400
    alarms = [event for event in run(4) if event["event"] == "alarm_raised"]
    assert {alarm["point"] for alarm in alarms} == {"chillers.CH-2.plr", "chillers.CH-3.plr"}
    assert "was acknowledged, but it reads 0.743" in alarms[0]["detail"]


def test_it_controls_a_plant_served_by_pymodbustcp(state_dir):
    port = free_port()
    server = ModbusServer("127.0.0.1", port, no_block=True)
    server.data_bank.set_input_registers(0, [0x44B4, 0x0000])  # 1440.0
    server.start()
    try:
        settings = settings_of(3, gateway={"port": port}, control=NO_TIMERS, without=["running"])
        cycle = Cycle(settings, Store(state_dir, Clock()), Clock())
        with capture_logs():
            cycle.run()
            cycle.run()
        cycle.close()
    finally:
        server.stop()
    assert server.data_bank.get_coils(0, 3) == [False, True, True]
    assert server.data_bank.get_holding_registers(100, 3) == [0, 885, 915]
