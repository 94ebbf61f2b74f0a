"""A point of the catalogue reaches everything, with no code of its own."""

import io

from chillerd.analysis.report.export import write_csv
from chillerd.history.consistent_read import read_history
from chillerd.history.reader import ALL_TIME
from chillerd.plant.units import RT
from chillerd.telemetry.metrics import StatusCollector
from tests.support.plants import settings_of
from tests.support.recording import RecordingRig

OUTDOOR = {"outdoor_temp": {"table": "input", "address": 90, "scale": 0.1, "unit": "F"}}


def test_outdoor_temp_is_read_debounced_recorded_and_exported(tmp_path):
    rig = RecordingRig(settings_of(3, points=OUTDOOR), tmp_path, 1200)
    rig.run(cycles=3)
    rig.sim.condition += 5
    rig.run()
    assert (rig.last["outdoor_c"], rig.cycle.state.debounced[None, "outdoor_c"].value) == (25, 20)
    metrics = {m.name: m.samples for m in StatusCollector(lambda: rig.cycle.status).collect()}
    assert metrics["chillerd_outdoor_celsius"][0].value == 25
    rig.recorder.close()
    file = io.StringIO()
    read_history(rig.path, lambda history: write_csv(history, ALL_TIME, RT, file))
    last_column = [line.rpartition(",")[2] for line in file.getvalue().splitlines()]
    assert last_column == ['"Outdoor temperature (C)"', "20", "20", "20", "25"]
