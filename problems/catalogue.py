"""One interface to the problems of every family, for the code that reads, runs, checks and stores them.

A routing `Problem` is plain data, and an `Instance` may be a user's class with any fields. So neither can carry these
methods itself, and `adapter(problem)` supplies them.
"""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

from equiroute.conf.errors import InputError, shown
from equiroute.conf.settings import Travel
from equiroute.problems.checker.checker import Verdict, check_plan, excesses
from equiroute.problems.checker.measures import DECIMALS
from equiroute.problems.documents import Node, parse_json
from equiroute.problems.files import read_filled
from equiroute.problems.formats import applied_settings
from equiroute.problems.formats.native.reader import FORMAT
from equiroute.problems.formats.native.writer import instance_document
from equiroute.problems.formats.reading import read_any, read_plan_for
from equiroute.problems.formats.sol import Sol, published_value
from equiroute.problems.kit.instance import Instance
from equiroute.problems.kit.reading import parse_other
from equiroute.problems.model import measures
from equiroute.problems.model.durations import Scaling, scaling_of, with_scaling
from equiroute.problems.model.plan import Plan, Unserved, missed, parse_plan, plan_document, with_details
from equiroute.problems.model.plan_settings import FACTOR, OSRM, Values, parse_settings
from equiroute.problems.model.problem import Convention, Problem
from equiroute.problems.replanning.events import as_planned
from equiroute.problems.travel.roads import NO_TRAVEL

AnyProblem = Problem | Instance
Adapted = TypeVar("Adapted", Problem, Instance)
Value = TypeVar("Value")


def adapter(problem: AnyProblem) -> "Adapter[Any]":
    return RoutingAdapter(problem) if isinstance(problem, Problem) else InstanceAdapter(problem)


def read_problem(
    path: Path | Mapping[str, Any], given: Values, travel: Travel = NO_TRAVEL, recorded: Values | None = None
) -> AnyProblem:
    """Read a problem of any family, under the settings `given`.

    Of a plan's `recorded` settings, it uses those that the reader needs. `Adapter.as_recorded` applies the others.
    """
    given = {key: value for key, value in given.items() if value is not None}
    inherited = applied_settings.inherited_settings(given, recorded or {})
    inherited = {key: value for key, value in inherited.items() if key in applied_settings.READING_KEYS}

    def read() -> AnyProblem:
        values = inherited | given
        arguments = values.get("format"), values.get("rounding"), values.get(FACTOR, 1)
        problem = read_any(path, *arguments, applied_settings.travel_from(values, travel), parse_other)
        return adapter(problem).with_settings(values, travel)

    try:
        problem = read()
    except InputError as error:
        if inherited.pop("format", None) is None:
            raise
        try:  # the file may have been converted since the plan was made
            problem = read()
        except InputError:
            raise error from None
    applied_settings.announce_inherited(inherited)
    return problem


@dataclass(frozen=True)
class Adapter(ABC, Generic[Adapted]):
    """The defaults are right for a problem that no setting changes."""

    problem: Adapted

    @property
    @abstractmethod
    def format(self) -> str: ...

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of visits, customers or requests."""

    @property
    def has_clock(self) -> bool:
        """Whether its times are times of day."""
        return False

    @abstractmethod
    def summary(self) -> str: ...

    @abstractmethod
    def document(self) -> dict[str, Any]:
        """The content of its JSON file."""

    def digest(self) -> str:
        """SHA-256 of the problem's content: spacing, encoding and the order of keys do not count."""
        return hashlib.sha256(json.dumps(self.document(), sort_keys=True).encode()).hexdigest()

    @abstractmethod
    def read_plan(self, path: Path, allows_unknown: bool = False) -> Sol: ...

    @abstractmethod
    def check(self, plan: Plan, source: str = "plan", limits: Mapping[str, float] | None = None) -> Verdict: ...

    @abstractmethod
    def missed(self, plan: Plan) -> list[Unserved]:
        """The required visits that the plan lists as unserved."""

    @abstractmethod
    def default_objectives(self) -> tuple[str, ...]: ...

    @abstractmethod
    def choose_objectives(self, requested: Iterable[str] | None) -> tuple[str, ...]:
        """The short names of the requested objectives, or the default. Refuses a measure that the problem lacks."""

    @abstractmethod
    def by_measure(self, values: Mapping[str, Value], where: str) -> dict[str, Value]:
        """The same values under short names. Refuses a measure that the problem lacks."""

    @abstractmethod
    def parts_of(self, name: str, where: str = "objectives") -> dict[str, float]:
        """The weight of each measure in a weighted sum."""

    def published_value(self, name: str, value: float) -> float:
        """A measure's value, on the scale on which the results of the problem's benchmark set are published."""
        return value

    @abstractmethod
    def with_settings(self, values: Values, travel: Travel = NO_TRAVEL) -> Adapted:
        """Apply the settings of rounding, durations and travel."""

    def as_recorded(self, recorded: Values | None, source: str = "the plan") -> Adapted:
        """Apply the settings that a plan records."""
        return self.problem

    def as_planned(self, plan: Plan) -> Adapted:
        """For a plan that revises an earlier one: the problem as it stood at that time."""
        return self.problem

    def plan_settings(self, format_name: str | None = None, limits: Values | None = None) -> dict[str, Any]:
        """The settings that a plan for this problem records."""
        return {key: value for key, value in (("format", format_name), ("limits", dict(limits or {}))) if value}

    def scaling_settings(self) -> dict[str, Any]:
        """The rounding and the factor on durations that are in effect, even as the defaults of its format."""
        return {}

    def stored_facts(self) -> dict[str, Any]:
        """What a checkpoint stores beside the document, for `restored`."""
        source = Path(self.problem.source)
        return {"source": str(source.resolve()) if source.is_file() else None}

    def restored(self, facts: Mapping[str, Any]) -> Adapted:
        """For a problem that was read from a checkpoint's document."""
        return self.problem


class RoutingAdapter(Adapter[Problem]):
    format = FORMAT

    @property
    def size(self) -> int:
        return len(self.problem.visits)

    @property
    def has_clock(self) -> bool:
        return self.problem.clock is not None

    def summary(self) -> str:
        problem = self.problem
        counts = [f"{self.size:,} visits", f"{len(problem.vehicles):,} {'staff' if problem.clock else 'vehicles'}"]
        counts += [f"{len(problem.rides):,} ride{'s' * (len(problem.rides) > 1)}"] if problem.rides else []
        return ", ".join([*counts, f"{problem.days} days"] if problem.days else counts)

    def document(self) -> dict[str, Any]:
        return instance_document(self.problem)

    def read_plan(self, path: Path, allows_unknown: bool = False) -> Sol:
        return read_plan_for(self.problem, path, allows_unknown)

    def check(self, plan: Plan, source: str = "plan", limits: Mapping[str, float] | None = None) -> Verdict:
        return check_plan(self.problem, plan, source, limits)

    def missed(self, plan: Plan) -> list[Unserved]:
        return missed(self.problem, plan)

    def default_objectives(self) -> tuple[str, ...]:
        return measures.default_objectives(self.problem)

    def choose_objectives(self, requested: Iterable[str] | None) -> tuple[str, ...]:
        return measures.choose_objectives(self.problem, requested)

    def by_measure(self, values: Mapping[str, Value], where: str) -> dict[str, Value]:
        return measures.by_measure(self.problem, values, where)

    def parts_of(self, name: str, where: str = "objectives") -> dict[str, float]:
        return measures.parts_of(name, where)

    def published_value(self, name: str, value: float) -> float:
        return published_value(self.problem, name, value)

    def with_settings(self, values: Values, travel: Travel = NO_TRAVEL) -> Problem:
        return applied_settings.with_settings(self.problem, values, travel)

    def as_recorded(self, recorded: Values | None, source: str = "the plan") -> Problem:
        return applied_settings.as_recorded(self.problem, recorded, source)

    def as_planned(self, plan: Plan) -> Problem:
        return as_planned(self.problem, plan)

    def plan_settings(self, format_name: str | None = None, limits: Values | None = None) -> dict[str, Any]:
        values = dict(self.problem.read_with)
        if "OSRM" not in (self.problem.travel_source or ""):
            values.pop(OSRM, None)  # the server was named, but not needed
        if values.get(FACTOR) == 1:
            del values[FACTOR]
        return super().plan_settings(format_name, limits) | values

    def scaling_settings(self) -> dict[str, Any]:
        return {"rounding": self.problem.rounding, FACTOR: float(scaling_of(self.problem).factor)}

    def stored_facts(self) -> dict[str, Any]:
        problem, facts = self.problem, super().stored_facts()
        facts |= {"convention": problem.convention, "scaling": scaling_of(problem), "read_with": problem.read_with}
        # Such a problem also depends on settings or servers, so it cannot be compared with its file alone.
        if problem.is_on_globe or problem.travel_source or problem.clock or problem.earlier:
            facts["source"] = None
        if applied_settings.is_estimated(problem) and problem.source:  # a sweep over travel.speed reads it again
            facts["read_from"] = str(Path(problem.source).absolute())
        return facts | {"notices": problem.notices}

    def restored(self, facts: Mapping[str, Any]) -> Problem:
        read_with = parse_settings(Node(facts["read_with"], self.problem.source))
        read_with.pop("limits", None)
        problem = replace(
            self.problem,
            convention=facts["convention"] and Convention(*facts["convention"]),
            read_with=read_with,
            source=facts.get("read_from", self.problem.source),
            notices=tuple(facts.get("notices", ())),
        )
        return with_scaling(problem, Scaling(*facts.get("scaling", ())))  # the document has the scaled durations


class InstanceAdapter(Adapter[Instance]):
    @property
    def format(self) -> str:
        return self.problem.FORMAT

    @property
    def size(self) -> int:
        return self.problem.size

    def summary(self) -> str:
        return self.problem.summary()

    def document(self) -> dict[str, Any]:
        return {"format": self.format, "name": self.problem.name, **self.problem.document()}

    def read_plan(self, path: Path, allows_unknown: bool = False) -> Sol:
        path = path / "plan.json" if path.is_dir() else path
        document = parse_json(read_filled(path), str(path))
        return Sol(with_details(parse_plan(document), document))

    def check(self, plan: Plan, source: str = "plan", limits: Mapping[str, float] | None = None) -> Verdict:
        document = Node(plan_document(plan), source)
        if (family := document.entries().get("family")) is not None and family.value != self.format:
            family.expected(f"a plan for {self.format!r}")
        verdict = self.problem.check(document)
        found = dict(verdict.measures)
        for name in self.problem.MEASURES:
            if name not in found:
                raise RuntimeError(f"the checker of {self.format} gives no value for its measure {name!r}")
        for name in filter(measures.is_weighted_sum, [*plan.objectives, *(limits or ())]):
            found[name] = sum(weight * found[part] for part, weight in self.parts_of(name, source).items())
        found = {name: round(float(value), DECIMALS) for name, value in found.items()}
        return replace(verdict, measures=found, violations=(*verdict.violations, *excesses(found, limits or {})))

    def missed(self, plan: Plan) -> list[Unserved]:
        return [entry for entry in plan.unserved if self.problem.is_required(entry.visit)]

    def default_objectives(self) -> tuple[str, ...]:
        return self.problem.OBJECTIVES

    def choose_objectives(self, requested: Iterable[str] | None) -> tuple[str, ...]:
        return measures.short_names(requested or self.problem.OBJECTIVES, "objectives", self._names)

    def by_measure(self, values: Mapping[str, Value], where: str) -> dict[str, Value]:
        return dict(zip(measures.short_names(values, where, self._names), values.values(), strict=True))

    def parts_of(self, name: str, where: str = "objectives") -> dict[str, float]:
        return measures.parts_of(name, where, self._names)

    def with_settings(self, values: Values, travel: Travel = NO_TRAVEL) -> Instance:
        """Refuse every setting but the format: they are all for routing problems."""
        for key, value in values.items():
            if key != "format" and (key, value) != (FACTOR, 1):
                cause = f"it does not apply to {shown(self.problem.name)}, which is {self.format}"
                raise InputError(f"setting {key.partition('.')[0]}: {cause}")
        return self.problem

    @property
    def _names(self) -> dict[str, str]:
        return {name: name for name in self.problem.MEASURES}
