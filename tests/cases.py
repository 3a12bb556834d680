"""Which cases of a property test run in `make test`, and which only in `make thorough`."""

import pytest


def seeds(quick, thorough):
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.thorough) for seed in range(quick, thorough))]


def case(*values, is_quick):
    return pytest.param(*values, marks=[] if is_quick else [pytest.mark.thorough])
