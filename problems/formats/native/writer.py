"""Writer of `equiroute/1`."""

from dataclasses import MISSING, fields, is_dataclass
from typing import Any

from equiroute.problems.formats.native.reader import FORMAT
from equiroute.problems.model.problem import Problem


def instance_document(problem: Problem) -> dict[str, Any]:
    document: dict[str, Any] = {"format": FORMAT, "name": problem.name}
    if not problem.waits_on_the_way:
        document["waiting"] = "before_departure"
    if problem.objectives:
        document["objectives"] = list(problem.objectives)
    if problem.tolerance:
        document["tolerance"] = dict(problem.tolerance)
    if problem.clock:
        document["clock"] = _members(problem.clock)
    if problem.days:
        document["days"] = problem.days
    for key in ("places", "vehicles", "clients", "visits"):
        document[key] = [_members(entry) for entry in getattr(problem, key)]
    rare = ("links", "rides", "crew", "teams", "forecast")
    document |= {key: _plain(getattr(problem, key)) for key in rare if getattr(problem, key)}
    if problem.earlier:
        earlier = _members(problem.earlier)
        news = earlier.pop("news", {})
        document["earlier"] = earlier | news
    travel = {
        **(vars(problem.estimate) if problem.estimate else {}),
        "source": problem.travel_source,
        "minutes": None if problem.matrix is None else problem.matrix.tolist(),
        "distance": None if problem.distances is None else problem.distances.tolist(),
        "reported_distance": None if problem.reported_distances is None else problem.reported_distances.tolist(),
        "rounding": None if problem.rounding == "none" else problem.rounding,
        "forbidden": _plain(problem.forbidden) or None,
    }
    if travel := {key: value for key, value in travel.items() if value is not None}:
        document["travel"] = travel
    return document


def _members(entry: Any) -> dict[str, Any]:
    """The fields of a dataclass that differ from their defaults."""
    defaults: dict[str, Any] = {
        spec.name: spec.default if spec.default_factory is MISSING else spec.default_factory() for spec in fields(entry)
    }
    changed = {name: value for name, default in defaults.items() if (value := getattr(entry, name)) != default}
    return {"break" if name == "rest" else name: _plain(value) for name, value in changed.items()}


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return _members(value)
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value
