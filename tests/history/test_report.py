"""`chillerd report`."""

import csv
import json
from datetime import UTC, datetime

import pytest

from chillerd.history.row_builder import setup_of
from chillerd.history.rows import AlarmRow, ChangeRow
from chillerd.settings import Settings
from tests.support.plants import tables_of, write_config
from tests.support.recording import entry, no_file_may_grow, write_entries

MIDNIGHT = datetime(2027, 6, 30, tzinfo=UTC).timestamp()
RATES = {"price_per_kwh": 0.25, "currency": "EUR", "co2_kg_per_kwh": 0.5}


@pytest.fixture
def site(tmp_path):
    """A configuration with two days of history, either side of a month's end, at UTC-4."""

    def build(names=(), hours=48, **fields):
        tables = tables_of(1, service={"state_dir": "."}, plant=RATES)
        for chiller, name in zip(tables["chillers"], names, strict=False):
            chiller["name"] = tables["plant"]["name"] = name
        setup = setup_of(Settings(**tables))
        name = setup.chillers[0].name
        entries = [
            entry(setup, MIDNIGHT + 3600 * (n + 4), utc_offset_s=-14400, span_s=3600, **fields)
            for n in range(hours)
        ]
        alarm, start = AlarmRow("chiller_fault", name, ""), ChangeRow(name, True, "found")
        entries[20:30] = [e._replace(alarms=(alarm,), changes=(start,)) for e in entries[20:30]]
        write_entries(tmp_path / "history.sqlite", entries)
        return write_config(tmp_path / "plant.toml", tables)

    return build


def rows(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_energy_and_money_are_given_by_the_plants_own_months(chillerd, site):
    status, out, _ = chillerd("report", site(power_kw=570, baseline_kw=600))

    assert status == 0
    assert "Jun 2027 24.0 24,000 14,400 0.600 3,600 EUR 7.2 t 5.0% 4" in rows(out)
    assert "all 48.0 48,000 28,800 0.600 7,200 EUR 14.4 t 5.0% 10" in rows(out)
    assert "optimizing 48.0 100.0%" in rows(out)


def test_a_period_limits_every_figure(chillerd, site):
    config = site(power_kw=570, baseline_kw=600)

    assert json.loads(chillerd("report", config, "--from", "2027-07-01", "--json")[1]) == {
        "cycles": 24,
        "hours": 24,
        "cooling": 24_000,
        "energy_kwh": 24 * 570,
        "measured_kwh": 24 * 600,
        "baseline_kwh": 24 * 600,
        "starts": 6,
        "trial": None,
    }
    june = chillerd("report", config, "--to", "2027-06-30")[1]
    assert "chiller_fault: CH-1 1 4.0 2027-06-30" in rows(june)
    assert "No alarms." in chillerd("report", config, "--from", "2027-07-01 12:00")[1]


def test_unmet_load_is_no_saving(chillerd, site):
    out = chillerd("report", site(power_kw=300, baseline_kw=600, unmet_load=500), "--json")[1]

    assert json.loads(out)["baseline_kwh"] == json.loads(out)["energy_kwh"]


def test_with_no_meter_nothing_passes_for_measured(chillerd, site):
    config = site(measured_kw=None, power_kw=570, baseline_kw=600)

    assert json.loads(chillerd("report", config, "--json")[1])["measured_kwh"] is None
    assert "modelled kWh  modelled cost" in chillerd("report", config)[1]


@pytest.mark.parametrize(("load", "measured_kwh"), [(50, 0), (4000, None)])
def test_no_power_is_believed_of_a_chiller_that_recycles_and_not_of_one_that_works(
    chillerd, site, load, measured_kwh
):
    out = chillerd("report", site(load=load, measured_kw=0), "--json")[1]

    assert json.loads(out)["measured_kwh"] == measured_kwh


@pytest.mark.parametrize("fields", [{}, {"load": 0}, {"load": None, "measured_kw": None}])
def test_a_single_cycle_that_may_know_nothing_is_reported_in_every_form(chillerd, site, fields):
    config = site(hours=1, **fields)
    page, table = config.with_suffix(".html"), config.with_suffix(".csv")

    status, out, err = chillerd("report", config, "--out", page, "--csv", table)

    assert (status, err) == (0, "")
    assert "nan" not in (out + page.read_text() + table.read_text()).lower()


def test_names_stay_text_in_the_page_and_in_a_spreadsheet(chillerd, site, tmp_path):
    config = site(names=["=HYPERLINK(1)", "@a", '-1,"x";=2', "<script>alert(1)</script>"])

    chillerd("report", config, "--out", tmp_path / "page.html", "--csv", tmp_path / "table.csv")

    page = (tmp_path / "page.html").read_text()
    assert "&lt;script&gt;" in page
    assert "<script" not in page
    with (tmp_path / "table.csv").open(encoding="utf-8-sig", newline="") as file:
        headers, first, *_ = csv.reader(file)
    assert not [header for header in headers if header.startswith(tuple("=+-@"))]
    cells = dict(zip(headers, first, strict=True))
    assert cells["Time"] == "2027-06-30 00:00:00-04:00"
    assert cells["""'-1,"x";=2 power (kW)"""] == "100"
    assert "Condition" not in cells


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--from", "2028-01-01"], "history runs from 2027-06-30 00:00 to 2027-07-01 23:00"),
        (["--from", "2027-07-02", "--to", "2027-06-01"], "--from is after --to"),
        (["--from", "July"], "not a date"),
        (["--csv", "history.sqlite"], "would be lost"),
        (["--out", "plant.toml"], "would be lost"),
        (["--out", "a", "--csv", "a"], "the same file"),
        (["--csv", "no/such.csv"], "cannot be written"),
    ],
)
def test_bad_arguments_are_refused(chillerd, site, tmp_path, monkeypatch, flags, words):
    monkeypatch.chdir(tmp_path)

    status, _, err = chillerd("report", site(), *flags)

    assert status == 2
    assert words in err


@pytest.mark.parametrize("flag", ["--csv", "--out"])
def test_on_a_full_disk_the_earlier_output_is_kept(chillerd, site, tmp_path, monkeypatch, flag):
    config, output, said = site(), tmp_path / "june", []
    output.write_text("the earlier one")
    files = sorted(tmp_path.iterdir())
    monkeypatch.setattr("chillerd.cli.main.complain", said.append)

    with no_file_may_grow():
        status = chillerd("report", config, flag, output)[0]

    assert (status, output.read_text()) == (2, "the earlier one")
    assert said[0].startswith(f"chillerd: {output}: File too large. Free some room")
    assert sorted(tmp_path.iterdir()) == files


def test_an_output_keeps_its_mode_and_the_link_to_it(chillerd, site, tmp_path):
    table, link = tmp_path / "table.csv", tmp_path / "latest.csv"
    table.touch(0o600)
    link.symlink_to(table)

    chillerd("report", site(), "--csv", link)

    assert (link.is_symlink(), table.stat().st_mode & 0o777) == (True, 0o600)
    assert len(table.read_text().splitlines()) == 49


def test_with_no_history_it_says_so_and_makes_none(chillerd, tmp_path):
    config = write_config(tmp_path / "plant.toml", tables_of(1, service={"state_dir": "."}))

    status, _, err = chillerd("report", config)

    assert (status, list(tmp_path.iterdir())) == (1, [config])
    assert "nothing is recorded yet" in err


def test_the_demo_shows_a_whole_report_and_says_that_it_is_simulated(chillerd, tmp_path):
    status, out, _ = chillerd("report", "--demo", "--out", tmp_path / "page.html")

    page = (tmp_path / "page.html").read_text()
    assert status == 0
    for shown in (out, page):
        assert "simulated" in shown
        assert "less energy than the BAS" in shown
        assert "is a different figure from the trial" in shown
    assert page.count("<figure>") == 8
    assert "http" not in page
    assert [file.name for file in tmp_path.iterdir()] == ["page.html"]
