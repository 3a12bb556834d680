"""The public names with which users add to the routing model. See docs/how-to/extend.md."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from equiroute.conf.errors import InputError, shown, unknown
from equiroute.engine.extensions.accessors import (
    ANY_ROUTE,
    Routes,
    below,
    data_at,
    distance,
    duration_of,
    end_place,
    insert,
    insertion_cost,
    neighbour,
    num_removed,
    num_routes,
    num_stops,
    place_of,
    position_of,
    random_visit,
    remove,
    removed,
    route_of,
    start_of,
    start_place,
    travel_time,
    uniform,
    visit_at,
)
from equiroute.engine.extensions.definitions import Check, Definition, define
from equiroute.engine.extensions.verification import verify_measure
from equiroute.engine.features.custom import MEASURES, STEPS
from equiroute.operators.routing.tables import NONE
from equiroute.problems.model.declaration import (
    FOR_SIDE_COSTS,
    DependsOn,
    Measure,
    Total,
    Tuning,
    Unit,
)
from equiroute.problems.model.measures import require_data
from equiroute.problems.model.problem import Problem, Visit

__all__ = [
    "ANY_ROUTE",
    "NONE",
    "accept",
    "below",
    "constraint",
    "destroy",
    "distance",
    "duration_of",
    "end_place",
    "insert",
    "insertion_cost",
    "neighbour",
    "num_removed",
    "num_routes",
    "num_stops",
    "place_of",
    "position_of",
    "random_visit",
    "remove",
    "removed",
    "repair",
    "route_measure",
    "route_of",
    "start_of",
    "start_place",
    "travel_time",
    "uniform",
    "verify",
    "visit_at",
    "visit_data",
    "visit_measure",
]

Function = TypeVar("Function", bound=Callable[..., Any])

_UNITS = {"minutes": Unit.MINUTES, None: Unit.NUMBER}
_TOTALS = {"sum": Total.SUM, "max": Total.MAX}
_columns: dict[object, int] = {}  # of the data on visits


def destroy(function: Function) -> Function:
    """Declare `function(routes, size)` a destroy operator, which removes about `size` visits."""
    _require_parameters(function, "routes, size")
    define(Definition("destroy", "destroy", function))
    return function


def repair(function: Function) -> Function:
    """Declare `function(routes)` a repair operator. Removed visits that it leaves out are then inserted greedily."""
    _require_parameters(function, "routes")
    define(Definition("repair", "repair", function))
    return function


def accept(function: Function) -> Function:
    """Declare `function(step, memory)` an acceptance rule, which returns the highest score that is accepted."""
    _require_parameters(function, "step, memory")
    define(Definition("accept", "accept", function))
    return function


def visit_measure(
    *, check: Check, unit: str | None = None, typical: float | None = None
) -> Callable[[Function], Function]:
    """Declare a measure that is the sum of `function(routes, visit, route)` over the visits that are served.

    The function may take the visit's start as a fourth argument, and must then never fall with a later start.
    """

    def declare(function: Function) -> Function:
        has_start = _require_parameters(function, "routes, visit, route", "routes, visit, route, start") == 4
        depends_on = DependsOn.STARTS if has_start else DependsOn.ASSIGNMENT
        measure = _measure(function, unit, depends_on=depends_on, by_visit=True, prices_starts=has_start)
        _define_measure(Definition("measure", "start" if has_start else "visit", function, measure, check, typical))
        return function

    return declare


def route_measure(
    *, check: Check, total: str = "sum", unit: str | None = None, typical: float | None = None
) -> Callable[[Function], Function]:
    """Declare a measure that is the `sum` or the `max` of `function(routes, route)` over the routes with stops."""
    return _over_routes("measure", check, total, unit, typical)


def constraint(*, check: Check, unit: str | None = None) -> Callable[[Function], Function]:
    """Declare a constraint. `function(routes, route)` says by how much a route breaks it, and is 0 if it holds."""
    return _over_routes("constraint", check, "sum", unit, None)


def visit_data(value_of: Callable[[Problem, Visit], float]) -> Callable[[Routes, int], float]:
    """Return a kernel `read(routes, visit)` for a number that the plain function `value_of(problem, visit)` gives."""
    _require_parameters(value_of, "problem, visit")
    # The column is compiled in, so a file or cell that runs again must get the same one.
    is_code_alone = not (value_of.__closure__ or value_of.__defaults__ or value_of.__kwdefaults__)
    key = (value_of.__code__.co_filename, value_of.__code__) if is_code_alone else value_of
    column = _columns.setdefault(key, len(_columns))

    def read(routes: Routes, visit: int) -> float:
        return data_at(routes, column, visit)

    vars(read).update(column=column, value_of=value_of)
    return read


def verify(measure: str | Callable[..., Any], problem: Problem, *, solutions: int = 50, seed: int = 1) -> int:
    """Compare the kernel of a measure or constraint with its check, on solutions from a short search.

    It returns their number, or raises an `AssertionError` that shows a solution on which the two differ.
    """
    from equiroute.compose import default_search  # which workers, who import this module too, do not need

    name = getattr(measure, "__name__", measure)
    if not isinstance(name, str) or name not in MEASURES:
        raise InputError(f"verify: {unknown('measure or constraint of yours', name, MEASURES)}")
    if not isinstance(problem, Problem):
        raise InputError(f"verify: expected a routing problem from equiroute.read, found {shown(problem)}")
    require_data(problem, [name])
    return verify_measure(name, problem, default_search(), solutions, seed)


def _over_routes(
    role: str, check: Check, total: str, unit: str | None, typical: float | None
) -> Callable[[Function], Function]:
    if total not in _TOTALS:
        raise InputError(unknown("total", total, _TOTALS))

    def declare(function: Function) -> Function:
        _require_parameters(function, "routes, route")
        measure = _measure(function, unit, total=_TOTALS[total], depends_on=DependsOn.ROUTE)
        _define_measure(Definition(role, "route", function, measure, check, typical))
        return function

    return declare


def _measure(function: Function, unit: str | None, **fields: Any) -> Measure:
    if unit not in _UNITS:
        raise InputError(f"expected the unit 'minutes' or none, found {shown(unit)}")
    meaning = (inspect.getdoc(function) or function.__name__).splitlines()[0].rstrip(".")
    is_side_cost = fields.get("depends_on") is DependsOn.ASSIGNMENT
    tuning = FOR_SIDE_COSTS if is_side_cost else Tuning()
    return Measure(function.__name__, meaning, _UNITS[unit], steps=STEPS, tuning=tuning, **fields)


def _define_measure(definition: Definition) -> None:
    _require_parameters(definition.check, "problem, plan")
    if definition.typical is not None and not (isinstance(definition.typical, int | float) and definition.typical > 0):
        raise InputError(f"expected a typical change above 0, found {shown(definition.typical)}")
    define(definition)


def _require_parameters(function: Any, *forms: str) -> int:
    """Returns their number."""
    if not inspect.isfunction(function):
        raise InputError(f"expected a plain function of ({forms[0]}), found {shown(function)}")
    count = function.__code__.co_argcount
    if count not in [len(form.split(",")) for form in forms]:
        raise InputError(f"{function.__name__} must take the arguments ({') or ('.join(forms)})")
    return count
