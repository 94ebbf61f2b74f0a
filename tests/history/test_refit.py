"""From nameplate curves to real ones: advisory mode, `report --csv`, and `survey` unedited."""

import math

import pytest

from chillerd.plant.curves import evaluate
from chillerd.settings import Purpose, Settings, load_settings
from tests.support.plants import tables_of, write_config
from tests.support.recording import RecordingRig

NAMES = ["=1+1", "North (old)"]


def test_the_plants_own_record_gives_its_real_curves(chillerd, state_dir, tmp_path):
    unit, size = "kW", 4500  # in kW, only its header tells a load from a power
    tables = tables_of(
        1,
        plant={"unit": unit},
        service={"state_dir": str(state_dir)},
        control={"advisory": True, "interval_s": 1800},
        each={"capacity": size, "auxiliary_kw": 50},
    )
    tables["chillers"] = [c | {"name": n} for c, n in zip(tables["chillers"], NAMES, strict=False)]
    real = Settings(**tables)
    plant = RecordingRig(real, state_dir, size)
    for chiller in tables["chillers"]:
        chiller["curve"] = [0, 800]
    plant.cycle.reconfigure(Settings(**tables))
    plant.cycle.set_paused(True, None)
    for step in range(2 * 48):
        plant.sim.load = size * (1.25 + 0.65 * math.sin(step / 7.3))
        plant.sim.advance(1800)  # the chillers meet a load before it is read
        plant.control()
    plant.recorder.close()
    config, table = write_config(tmp_path / "plant.toml", tables), tmp_path / "history.csv"

    for words in (
        ("report", config, "--csv", table),
        ("survey", table, "--out", tmp_path / "refit"),
        ("survey", table, "--out", tmp_path / "refit", "--map", tmp_path / "refit/map.toml"),
    ):
        status, _, err = chillerd(*words)
        assert status == 0, err

    fitted = load_settings(tmp_path / "refit/plant.toml", Purpose.PLANT)
    assert fitted.plant.unit == unit
    assert [(c.name, c.capacity, c.auxiliary_kw) for c in fitted.chillers] == [
        (name, size, 50) for name in NAMES
    ]
    for found, true in zip(fitted.chillers, real.chillers, strict=True):
        for plr in (0.55, 0.7, 0.9):
            assert evaluate(found.curve, plr) == pytest.approx(evaluate(true.curve, plr), rel=0.02)
