"""What more services for each patient do to each objective (Bonomi 2024, section 5.6.3)."""

from collections import Counter
from itertools import permutations

from equiroute.conf.errors import InputError
from equiroute.engine.search.ordering import Names
from equiroute.experiments.studies.scenarios import Scenarios
from equiroute.experiments.studies.staff import OBJECTIVES, with_staff
from equiroute.problems.model.problem import Problem

SCENARIOS = {f"{most} at most{', 2 more staff' * bool(more)}": (most, more) for more in (0, 2) for most in (1, 3, 5)}
# Its Table 5.4: the change of the first objective in percent, in the order of the scenarios after the first.
THESIS = {"lst": (162, 715, 0, 87, 258), "tlv": (72, 133, -27, 25, 78), "ttw": (62, 114, -23, 21, 66)}


def _with_fewer_services(problem: Problem) -> dict[str, Problem]:
    """Each client keeps its first visits."""
    counts, ranks = Counter[str](), {}
    for visit in problem.visits:
        counts[visit.client] += 1
        ranks[visit.id] = counts[visit.client]
    if problem.rides or max(counts.values(), default=0) < 2:
        lack = "a client with several visits, and no rides"
        raise InputError(f"{problem.source or problem.name}: the study 'services' needs {lack}")
    return {
        name: with_staff(problem.without_visits({visit for visit, rank in ranks.items() if rank > most}), more)
        for name, (most, more) in SCENARIOS.items()
    }


def _thesis(scenario: str, ordering: Names) -> tuple[str, ...]:
    index = list(SCENARIOS).index(scenario)
    return (f"{THESIS[ordering[0]][index - 1]:+}%" if index and sorted(ordering) == sorted(OBJECTIVES) else "",)


SERVICES = Scenarios(
    "services",
    "The effect of services per patient",
    "A scenario keeps at most so many visits of each client.",
    _with_fewer_services,
    next(iter(SCENARIOS)),
    lambda case, settings: list(permutations(settings.objectives or OBJECTIVES)),
    ("thesis: change",),
    _thesis,
)
