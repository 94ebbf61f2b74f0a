"""What `check` says of a trial."""

import pytest

from chillerd.errors import InputError
from chillerd.settings import Purpose, load_settings, warnings_for
from chillerd.settings.sections.history import TrialSettings
from chillerd.settings.stored_copy import recall, remember
from tests.support.plants import HANDSHAKE, tables_of, write_config
from tests.support.reset_plant import example

TRIAL = {"start": "2027-06-01", "days": 2}


def load(tmp_path, case=1, **changes):
    config = write_config(tmp_path / "plant.toml", tables_of(case, **{"trial": TRIAL} | changes))
    return load_settings(config, Purpose.RUN)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"without": HANDSHAKE}, "trial: it needs a handshake"),
        ({"without": ("in_control", "heartbeat")}, "trial: it needs a handshake"),
        ({"without": ("power",)}, "trial: it needs a power meter"),
        ({"history": {"keep_days": 0}}, "history.keep_days: found 0"),
        ({"history": {"keep_days": -1}}, "history.keep_days: found -1; make it 0 or more"),
        ({"trial": {}}, "trial.start: it is missing"),
        ({"trial": {"start": "1/6/2027"}}, "trial.start: found '1/6/2027'; write a date"),
        ({"trial": {"start": "9999-12-31"}}, "trial.start: found '9999-12-31'"),
        ({"trial": TRIAL | {"days": 7}}, "trial.days: found 7; days are drawn in pairs"),
        ({"trial": TRIAL | {"switch_at": "24:00"}}, "trial.switch_at: found '24:00'"),
        ({"trial": TRIAL | {"switch_at": 3}}, "trial.switch_at: found '3'"),
    ],
)
def test_a_trial_that_could_not_work_is_refused(tmp_path, changes, words):
    with pytest.raises(InputError, match=rf"plant\.toml:\d+: {words}"):
        load(tmp_path, **changes)


def test_a_plant_meter_alone_will_do_and_chillers_meters_earn_a_warning_of_pumps(tmp_path):
    meter = {"plant_power": {"table": "input", "address": 90}}
    pumps = {"auxiliary_kw": 40}
    metered = load(tmp_path, without=("power",), points=meter, each=pumps)

    assert "pumps and fans" not in "".join(warnings_for(metered))
    assert "pumps and fans" in "".join(warnings_for(load(tmp_path, each=pumps)))


@pytest.mark.parametrize("other", ["condenser_reset", "supply_reset"])
def test_a_trial_with_a_reset_needs_the_plants_meter_and_asks_for_the_weather(tmp_path, other):
    def load_without(*keys):
        tables = example(without=(other, *keys), trial=TRIAL)
        return load_settings(write_config(tmp_path / "plant.toml", tables), Purpose.RUN)

    with pytest.raises(InputError, match=r"trial: it needs points\.plant_power"):
        load_without("plant_power")
    assert "cannot adjust for the weather" in "".join(warnings_for(load_without("outdoor_temp")))
    assert "weather" not in "".join(warnings_for(load_without()))


def test_dates_and_times_may_be_bare_and_survive_the_copy_of_the_settings(tmp_path):
    config = write_config(tmp_path / "plant.toml", tables_of(1, service={"state_dir": "."}))
    config.write_text(config.read_text() + "[trial]\nstart = 2027-06-01\nswitch_at = 04:30:00\n")
    settings = load_settings(config, Purpose.RUN)

    remember(settings, config, handed_back=True)

    assert settings.trial == TrialSettings(start="2027-06-01", switch_at="04:30")
    assert recall(tmp_path).settings.trial == settings.trial
