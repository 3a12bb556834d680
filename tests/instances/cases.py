"""Which cases of a property test run in `make test`, and which only in `make thorough`."""

import pytest


def seeds(quick, thorough, faulted=()):
    """Seeds that once showed a fault always run."""
    return [case(seed, is_quick=seed < quick or seed in faulted) for seed in range(thorough)]


def case(*values, is_quick):
    return pytest.param(*values, marks=[] if is_quick else [pytest.mark.thorough])
