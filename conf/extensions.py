"""The names that users have defined through `equiroute.extend`, for the checks of settings."""

import functools
from pathlib import Path

import yaml

ROLES = ("destroy", "repair", "accept", "measure", "constraint")
ACCEPTANCE_RULES = ("annealing", "stepwise", "improving", "late", "record", "best")
# Result tables have these columns beside one for each measure.
COLUMN_NAMES = (
    *("seconds", "iterations", "iteration", "worker_iteration", "ordering", "worker", "source", "level", "score"),
    *("temperature", "job", "instance", "settings", "seed", "objectives", "feasible", "error", "best", "gap_percent"),
    *("search_seconds", "points", "hypervolume", "epsilon", "r3", "plan", "knee", "front", "spread"),
)

DEFINED: dict[str, dict[str, str]] = {role: {} for role in ROLES}  # by role: the digest of each name's code


def digests() -> dict[str, str]:
    return {f"{role} {name}": digest for role, names in DEFINED.items() for name, digest in names.items()}


@functools.cache
def built_in(role: str) -> tuple[str, ...]:
    """The names of the built-in operators or rules. The default's file lists all operators of its role."""
    files = {"destroy": "destroy/strings.yaml", "repair": "repair/greedy.yaml"}
    if role in files:
        return tuple(yaml.safe_load((Path(__file__).parent / "search" / files[role]).read_text())["operators"])
    return ACCEPTANCE_RULES if role == "accept" else ()
