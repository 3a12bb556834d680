"""The extensions that this process knows, and taking them to another."""

import re
import sys
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import cloudpickle

from equiroute.conf import extensions as names
from equiroute.conf.errors import InputError, shown
from equiroute.engine.extensions import links
from equiroute.engine.extensions.faults import as_number, naming_lines_of
from equiroute.engine.features import custom
from equiroute.engine.features.custom import check, kernels, search
from equiroute.engine.search.kernels.custom import LINK_CLASSES
from equiroute.operators.jit import Kernel
from equiroute.operators.jit.fingerprint import fingerprint, short_hash
from equiroute.operators.routing.terms import AUXILIARY
from equiroute.problems.checker.timed_plan import TimedPlan
from equiroute.problems.model import registry
from equiroute.problems.model.declaration import Measure
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import Problem

Check = Callable[[Problem, Plan], float]

# By form: the class from which its links derive, and what implements their hooks.
FORMS: dict[str, tuple[type, Callable[[type, Kernel], None]]] = {
    "destroy": (links.Variant, links.implement_destroy),
    "repair": (links.Variant, links.implement_repair),
    "accept": (links.Variant, links.implement_accept),
    "visit": (kernels.VisitMeasure, kernels.implement_visit_measure),
    "start": (kernels.VisitMeasure, kernels.implement_start_measure),
    "route": (kernels.RouteMeasure, kernels.implement_route_measure),
}


@dataclass(frozen=True)
class Definition:
    role: str  # one of `conf.extensions.ROLES`
    form: str
    function: Kernel
    measure: Measure | None = None
    check: Check | None = None
    typical: float | None = None
    digest: str = ""  # of all that is compiled

    @property
    def name(self) -> str:
        return self.function.__name__


_defined: dict[tuple[str, str], Definition] = {}  # by name, and by role unless it is a measure or constraint


def define(definition: Definition) -> None:
    """It replaces an earlier one of the same name, as a notebook's cell does when it runs again."""
    name, is_measure = definition.name, definition.measure is not None
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", name):
        raise InputError(f"{shown(name)} is no name for a setting; use up to 40 letters, digits and underscores")
    is_new = name not in custom.MEASURES
    if is_measure and is_new and (name in registry.SHORT_NAMES or name in {*AUXILIARY, *names.COLUMN_NAMES}):
        raise InputError(f"the name {name!r} is taken by a measure or a column of the results")
    if is_measure and is_new and len(registry.EVERY_MEASURE) >= registry.MAX_MEASURES:
        raise InputError(f"there is room for {len(custom.MEASURES)} measures and constraints of your own")
    if name in names.built_in(definition.role):
        raise InputError(f"the name {name!r} is taken by a built-in {definition.role} setting")
    links.declare_kernels(definition.function)
    digest = short_hash(definition.form + fingerprint(definition.function, ()))
    _defined["" if is_measure else definition.role, name] = replace(definition, digest=digest)
    adopt(list(_defined.values()))


def adopt(definitions: Iterable[Definition]) -> None:
    """Know just these, in this order, on which the numbers of the measures depend."""
    tables: list[Any] = [_defined, custom.MEASURES, custom.COLUMNS, check.FORMULAS, search.LINK_CLASSES, LINK_CLASSES]
    for table in (*tables, *names.DEFINED.values()):
        table.clear()
    for definition in definitions:
        _enter(definition)
    registry.list_measures()


def _enter(definition: Definition) -> None:
    name, (base, implement) = definition.name, FORMS[definition.form]
    links.declare_kernels(definition.function)
    kind = links.link_class(base, definition.digest, implement, definition.function)
    for reader in map(vars, _readers([definition])):
        custom.COLUMNS[reader["column"]] = partial(as_number, reader["value_of"])
    names.DEFINED[definition.role][name] = definition.digest
    if definition.measure is None or definition.check is None:
        _defined[definition.role, name], LINK_CLASSES[definition.role, name] = definition, kind
    else:
        _defined["", name], custom.MEASURES[name] = definition, definition.measure
        search.LINK_CLASSES[name], search.TYPICAL[name] = kind, definition.typical
        check.FORMULAS[name] = partial(_checked, definition.check)


def _readers(definitions: Iterable[Definition]) -> list[Kernel]:
    """Those of users' data on visits."""
    reached = (function for each in definitions for function in links.reached_functions(each.function))
    return [function for function in reached if hasattr(function, "column")]


def _checked(function: Check, plan: TimedPlan) -> float:
    return as_number(function, plan.problem, check.public_plan(plan))


def naming_users_lines() -> AbstractContextManager[None]:
    reached = (each for definition in _defined.values() for each in links.reached_functions(definition.function))
    return naming_lines_of([function for function in reached if not hasattr(function, "column")])


class Shipment:
    """Where it is unpickled, the sender's extensions become known. A user's file need not be on any other node."""

    def __reduce__(self) -> tuple[Callable[[bytes], "Shipment"], tuple[bytes]]:
        plain = [
            *(each.check for each in _defined.values()),
            *(vars(reader)["value_of"] for reader in _readers(_defined.values())),
        ]
        names = {function.__module__ for function in filter(None, plain)} - {"__main__"}
        modules = [
            sys.modules[name] for name in names - cloudpickle.list_registry_pickle_by_value() if name in sys.modules
        ]
        with ExitStack() as stack:
            for module in modules:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
            return _received, (cloudpickle.dumps(list(_defined.values())),)


def shipment() -> Shipment | None:
    return Shipment() if _defined else None


def _received(pickled: bytes) -> Shipment:
    definitions = cloudpickle.loads(pickled)
    if _versions(definitions) != _versions(_defined.values()):
        adopt(definitions)
    return Shipment()


def _versions(definitions: Iterable[Definition]) -> list[tuple[Any, ...]]:
    return [(each.role, each.name, each.digest, each.measure, each.typical) for each in definitions]
