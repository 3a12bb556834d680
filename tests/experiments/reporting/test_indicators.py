import numpy as np
import pytest

from equiroute.experiments.reporting.indicators import indicators, knee, raw_epsilon

FULL = np.array([[100, 30], [102, 12], [110, 10]], float)  # scaled: (0, 1), (0.2, 0.1), (1, 0)


def test_a_front_against_itself_is_perfect():
    area = 0.2 * 0.1 + 0.8 * 1.0 + 0.1 * 1.1
    assert indicators(FULL, [FULL]) == pytest.approx({"points": 3, "hypervolume": area / 1.21, "epsilon": 1, "r3": 0})


def test_a_front_that_lacks_the_knee_loses_on_all_three():
    ends = indicators(FULL[[0, 2]], [FULL])
    assert ends["hypervolume"] == pytest.approx(0.21 / 1.21)
    assert ends["epsilon"] == pytest.approx(2 / 1.2)
    weights = np.linspace(0, 1, 2001)
    at_ends, at_knee = 0.99 - np.minimum(weights, 1 - weights), 0.997 - np.maximum(0.2 * weights, 0.1 * (1 - weights))
    assert ends["r3"] == pytest.approx(np.mean(1 - at_ends / np.maximum(at_ends, at_knee)), abs=0.004)


def test_without_a_reference_epsilon_is_against_the_ideal_point():
    assert indicators(FULL)["epsilon"] == pytest.approx(1.2)


def test_raw_epsilon_is_a_ratio_of_the_values_themselves():
    assert raw_epsilon(FULL[[0, 2]], FULL) == pytest.approx({"raw_epsilon": 110 / 102})
    assert raw_epsilon(FULL, FULL + 1) == {"raw_epsilon": 1}
    assert raw_epsilon(FULL - 10, FULL) == {}


def test_the_knee_does_not_depend_on_units():
    assert knee(FULL) == knee(FULL * [1e-3, 1e4]) == 1


def test_one_point_and_zeros_give_finite_figures():
    assert indicators(np.zeros((1, 3))) == pytest.approx({"points": 1, "hypervolume": 1, "epsilon": 1, "r3": 0})
