import random

import pytest

from tests.support.mutations import CONFIGS, TRIALS


@pytest.mark.parametrize("number", range(len(CONFIGS)))
def test_a_sample_is_sound_before_it_is_mutated(chillerd, tmp_path, number):
    (tmp_path / "plant.toml").write_bytes(CONFIGS[number])
    status, _, error = chillerd("check", tmp_path / "plant.toml")
    assert status == 0, error


@pytest.mark.parametrize("parser", TRIALS)
def test_mutated_input_ends_in_a_result_or_a_clear_error(parser, tmp_path):
    taken = {TRIALS[parser](random.Random(seed), tmp_path) for seed in range(300)}
    assert taken == {True, False}
