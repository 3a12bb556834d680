"""Every phase of a run keeps to the clock and to Ctrl-C, and what the MIP does not use goes to the search."""

import math
import random
import signal
import threading
import time
from dataclasses import replace

import psutil
import pytest

import equiroute
from equiroute.compose import default_search
from equiroute.conf.settings import Budget
from equiroute.engine.exact import bounding
from equiroute.engine.exact.deadline import building_within
from equiroute.engine.families.choice import family_for
from equiroute.engine.families.routing import search as routing_search
from equiroute.engine.families.routing.family import RoutingFamily
from equiroute.engine.search.assignment import Assignment
from equiroute.engine.search.protocols import NoModelError, SolveLimit
from equiroute.engine.search.standalone import solve_alone
from equiroute.experiments.run import driver, finishing
from tests.experiments.run.test_claims import day_of
from tests.instances.days import problem_of
from tests.instances.family_days import deliveries, town, waterway
from tests.instances.horizons import any_horizon
from tests.instances.tiny_days import enumerated


def scattered(count, vehicles, **more):
    rng = random.Random(count)
    points = [(rng.randint(0, 30), rng.randint(0, 30)) for _ in range(count + 1)]
    return day_of(
        [{"place": f"p{index + 1}", "duration": 2} for index in range(count)], vehicles, points=points, **more
    )


def rides_without_windows(count):
    rides = [{"pickup": f"v{2 * ride}", "delivery": f"v{2 * ride + 1}"} for ride in range(count)]
    return scattered(2 * count, [{"shift": [0, 600]}] * 2, rides=rides)


def test_the_search_gets_the_time_back_if_the_mip_is_too_slow_to_build(caplog):
    result = equiroute.solve(rides_without_windows(6), ["ttt"], search="mathalns", seconds=1, workers=1)
    assert "The MIP is left out: there is too little time to build it" in caplog.text
    assert result.search_seconds > 0.9
    assert not result.bounds.to_pylist()[0]["proven"]


def test_the_search_gets_the_whole_budget_while_visits_are_left_out(caplog):
    overfull = scattered(12, [{"shift": [0, 90]}])
    result = equiroute.solve(overfull, ["ttt"], search="mathalns", seconds=1, workers=1)
    assert "The MIP is left out: it needs a plan that serves every visit" in caplog.text
    assert result.search_seconds >= 1


def test_a_front_keeps_its_points_when_the_search_starts_again():
    settings = {"search": "mathalns", "seconds": 1}
    result = equiroute.pareto(rides_without_windows(6), ["ttt", "mean_ride"], **settings)
    assert (len(result.front.plans) > 1, result.front.exact) == (True, False)
    assert result.search_seconds > 0.9


def test_a_run_ends_once_all_is_proved():
    settings = {"search": "mathalns", "seconds": 500, "workers": 1, "overrides": ["search.mip.proof_share=0.999"]}
    result = equiroute.solve(scattered(3, [{}]), ["ttt", "tlv"], **settings)
    assert result.bounds["proven"].to_pylist() == [True, True]
    assert result.search_seconds < 250


PROBLEMS = {
    "legs": lambda: scattered(5, [{}]),
    "rides": lambda: rides_without_windows(6),
    "days": lambda: problem_of(any_horizon(1, 3, 2, 2)),
    "lockers": lambda: town(1, 4),
    "attended": lambda: deliveries(1, 4),
    "swaps": lambda: waterway(6, 2, bodies=2, places=3),
}


@pytest.mark.parametrize("kind", PROBLEMS)
def test_building_any_model_can_be_cancelled(kind):
    problem = PROBLEMS[kind]()
    family = family_for(problem, ("co2" if kind == "lockers" else "cost",))
    with pytest.raises(NoModelError, match="too little time"), building_within(SolveLimit(cancelled=lambda: True)):
        family.capabilities.exact_solver.build()


def test_a_solve_in_a_child_process_takes_the_same_path(monkeypatch):
    family = family_for(enumerated("tight").problem, ("ttt",))

    def solve():
        plans = []
        proof = family.capabilities.exact_solver.build().minimise(
            "ttt", (), None, SolveLimit(), lambda found: plans.append(found) or found
        )
        return proof.bound, [plan.code.tolist() for plan in plans]

    in_process = solve()
    monkeypatch.setattr(bounding, "MOST_COLUMNS_IN_PROCESS", 0)
    assert solve() == in_process
    assert in_process[0] / family.objectives.units["ttt"] == pytest.approx(enumerated("tight").optimum(("ttt",))[0])


def test_a_solve_is_cancelled_where_highs_has_no_checkpoint():
    """The root relaxation of this model takes minutes."""
    family, checkpoints, stop = family_for(scattered(130, [{}] * 5), ("ttw",)), [], threading.Event()
    exact, others, timer = (
        family.capabilities.exact_solver.build(),
        set(psutil.Process().children()),
        threading.Timer(2, stop.set),
    )
    timer.start()
    effort = SolveLimit(cancelled=stop.is_set, on_checkpoint=lambda: checkpoints.append(stop.is_set()))
    assert exact.minimise("ttw", (), None, effort, lambda found: found).bound < math.inf
    assert not any(checkpoints)
    assert set(psutil.Process().children()) <= others


@pytest.mark.parametrize(("construction_seconds", "builds_anew"), [(0, True), (60, False)])
def test_no_new_plan_is_built_if_that_would_outlast_the_budget(construction_seconds, builds_anew, monkeypatch):
    family, search, starts = family_for(scattered(8, [{}] * 2), ("ttw",)), default_search(), []
    restart = routing_search.RoutingSearch.restart

    def noting(self, start, *arguments):
        starts.append(start)
        restart(self, start, *arguments)

    monkeypatch.setattr(routing_search.RoutingSearch, "restart", noting)
    assignment = Assignment(0, ("ttw",), 0, search, search, Budget(60, None))
    solve_alone(family, replace(assignment, construction_seconds=construction_seconds), lambda: len(starts) > 1)
    assert (None in starts) == builds_anew


def test_ctrl_c_does_not_wait_for_the_first_plan_of_a_large_day(monkeypatch):
    released, has_ended = threading.Event(), []

    def endless_start(*arguments):
        """Like a kernel, it hears no signal."""
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        has_ended.append(released.wait(20))
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])

    monkeypatch.setattr(driver, "LARGE", 0)
    monkeypatch.setattr(RoutingFamily, "construct", endless_start)
    with pytest.raises(KeyboardInterrupt):
        equiroute.solve(scattered(3, [{}]), seconds=1)
    assert not has_ended
    released.set()


def test_finishing_has_a_limit_under_a_time_budget_and_after_ctrl_c(monkeypatch):
    stop, now = threading.Event(), time.monotonic()
    timed, repeatable = finishing.Overtime(Budget(5, None), stop), finishing.Overtime(Budget(None, 100), stop)
    assert not timed.is_over()
    monkeypatch.setattr(finishing.time, "monotonic", lambda: now + 1_000)
    assert (timed.is_over(), repeatable.is_over()) == (True, False)
    stop.set()
    assert not repeatable.is_over()
    monkeypatch.setattr(finishing.time, "monotonic", lambda: now + 1_002)
    assert repeatable.is_over()
