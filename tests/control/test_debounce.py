"""The rule for believing one reading. Times are in cycles."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from chillerd.control.debounce import UNKNOWN, Debounced, debounce


def validated(readings, *, wait=1, previous=None):
    previous, values = previous or Debounced(readings[0]), []
    for now, reading in enumerate(readings):
        previous = debounce(previous, reading, now, wait)
        values.append(previous.value)
    return values


@pytest.mark.parametrize(
    ("readings", "wait", "values"),
    [
        ([5, 9, 5, 1, 5], 1, [5, 5, 5, 5, 5]),
        ([5, 9, 1, 5], 1, [5, 5, 5, 5]),
        ([5, 9, 9, 1, 1], 1, [5, 5, 9, 9, 1]),
        ([5, 6, 7, 8, 7, 6], 1, [5, 5, 6, 7, 7, 7]),
        ([5, 9, 6, 6], 1, [5, 5, 6, 6]),
        ([5, 9, 9, 5, 7, 9, 8, 9], 2, [5, 5, 5, 5, 5, 5, 7, 8]),
        ([5, 9, None, 1], 0, [5, 9, None, 1]),
        ([5, None, 5, None, None, 9, None, 5, 5], 1, [5, 5, 5, 5, None, None, None, None, 5]),
        ([5, 9, None, 9], 1, [5, 5, 5, 9]),
        ([True, False, True, False, False], 1, [True, True, True, True, False]),
    ],
)
def test_a_belief_moves_as_far_as_the_recent_readings_agree(readings, wait, values):
    assert validated(readings, wait=wait) == values


@pytest.mark.parametrize("readings", [[90, 5, 5], [5, 90, 5], [5, 5, 90], [0, 5, 5], [5, 0, 5]])
def test_with_nothing_to_go_by_a_third_reading_chooses_between_two(readings):
    values = validated(readings, previous=UNKNOWN)
    assert values[-1] == 5
    assert set(values) == {None, 5}


@given(st.lists(st.floats(100, 200), min_size=3, max_size=12), st.data(), st.integers(1, 3))
def test_one_bad_sample_never_takes_a_belief_beyond_the_true_readings(truth, data, wait):
    readings = list(truth)
    readings[data.draw(st.integers(1, len(truth) - 1))] = data.draw(
        st.none() | st.floats(-1e9, 1e9)
    )
    assert all(min(truth) <= value <= max(truth) for value in validated(readings, wait=wait))
