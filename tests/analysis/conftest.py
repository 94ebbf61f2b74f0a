import pytest

from chillerd.analysis.survey.comparison import survey
from chillerd.analysis.survey.mapped_trends import read_meters
from chillerd.analysis.survey.trend_map import load_map
from chillerd.settings.to_policy import policy_for
from chillerd.trends.reader import read_points
from chillerd.trends.timeline import ALWAYS
from tests.support.exports import write_export
from tests.support.surveys import MAP


@pytest.fixture
def site(tmp_path):
    def site(columns, step_s=900, **parts):
        defaults = {"plant": "", "points": "", "a": 'load = "A Tons"', "b": 'load = "B Tons"'}
        (tmp_path / "map.toml").write_text(MAP.format(**defaults | parts))
        return write_export(
            tmp_path / "trends" / "all.csv", columns, step_s
        ).parent, tmp_path / "map.toml"

    return site


@pytest.fixture
def surveyed(site):
    """Under one way of commanding alone, which is quicker."""

    def surveyed(columns, **parts):
        folder, path = site(columns, **parts)
        trend_map = load_map(path)
        meters = read_meters(read_points([folder]), trend_map)
        return survey(trend_map, meters, ALWAYS, float, [policy_for(trend_map.settings).setpoint])

    return surveyed
