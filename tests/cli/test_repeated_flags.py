import pytest

from chillerd.shipped_files import shipped

SOLVE = ("solve", shipped("config/case-3.toml"), "--load", 1440, "--json")


def test_a_flag_that_takes_one_value_warns_when_it_drops_another(chillerd):
    status, _, error = chillerd(*SOLVE, "--seed", 1, "--seed", 2)
    assert (status, "--seed is repeated" in error) == (0, True)


@pytest.mark.parametrize("flags", [("--seed", 1, "--seed", 1), ("--load", 2000)])
def test_a_repeat_that_drops_nothing_is_quiet(chillerd, flags):
    assert chillerd(*SOLVE, *flags)[::2] == (0, "")
