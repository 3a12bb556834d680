"""A problem of a family other than routing: its format, its measures and its checker."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from equiroute.problems.checker.checker import Verdict
from equiroute.problems.documents import Node
from equiroute.problems.kit.views import View
from equiroute.problems.model.measures import is_weighted_sum

BY_FORMAT: dict[str, type["Instance"]] = {}  # the classes that have been imported


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance:
    FORMAT: ClassVar[str]  # a name and a version, as in equiroute-lockers/1
    MEASURES: ClassVar[Mapping[str, str]]  # those that a search can minimise, with their meanings
    OBJECTIVES: ClassVar[tuple[str, ...]]  # the default
    FIGURES: ClassVar[Mapping[str, str]] = {}  # further measures that only the checker reports, likewise

    name: str = "unnamed"
    source: str = ""  # the file

    def __init_subclass__(cls) -> None:
        if "FORMAT" in vars(cls):
            BY_FORMAT[cls.FORMAT] = cls

    @classmethod
    def parse(cls, document: Node) -> Self:
        """From the file's keys other than `format` and `name`."""
        raise NotImplementedError(f"{cls.__name__} lacks the method parse")

    def document(self) -> dict[str, Any]:
        """The keys that `parse` reads."""
        raise NotImplementedError(f"{type(self).__name__} lacks the method document")

    def check(self, plan: Node) -> Verdict:
        """Every measure and every broken rule of a plan's document, computed without the search's code."""
        raise NotImplementedError(f"{type(self).__name__} lacks the method check")

    @property
    def size(self) -> int:
        """The number of customers or requests, by which a study sets its budgets."""
        return 0

    def summary(self) -> str:
        """Its size in a few words."""
        return self.FORMAT

    def is_required(self, visit: str) -> bool:
        return True

    def views(self, plan: Node) -> Sequence[View]:
        """What the report shows of a plan, beside its figures and routes."""
        return ()

    def meaning(self, measure: str) -> str:
        return {**self.FIGURES, **self.MEASURES}.get(measure, "weighted sum" if is_weighted_sum(measure) else "")

    def named(self, name: str, source: str) -> Self:
        renamed = copy.copy(self)
        vars(renamed).update(name=name, source=source)
        return renamed
