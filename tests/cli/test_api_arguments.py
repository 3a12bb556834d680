"""Arguments of the Python functions that are of the wrong kind."""

import pytest

import equiroute
from tests.instances.days import EXAMPLES


@pytest.mark.parametrize("search", [equiroute.solve, equiroute.pareto])
@pytest.mark.parametrize("objectives", [lambda plan: 0, [len], ["ttt", None], 3, {"ttt": 1}, b"ttt"])
def test_objectives_that_are_no_names_are_bad_input(search, objectives):
    with pytest.raises(equiroute.InputError, match="objectives: expected the names of measures"):
        search(equiroute.read(EXAMPLES / "small-01.json"), objectives, iterations=1)


@pytest.mark.parametrize("options", [{"sick": 3}, {"pin": len}, {"overrides": 2}, {"overrides": [2]}])
def test_lists_that_are_none_are_bad_input(options):
    with pytest.raises(equiroute.InputError, match=f"{next(iter(options))}: expected"):
        equiroute.solve(equiroute.read(EXAMPLES / "small-01.json"), iterations=1, **options)
