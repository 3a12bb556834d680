"""A worker under a time budget, whose manager never answers."""

from concurrent.futures import Future, wait
from types import SimpleNamespace

from equiroute.compose import default_search, load_settings
from equiroute.conf.settings import Settings
from equiroute.engine.families.choice import family_for
from equiroute.experiments.run.job import prepare
from equiroute.manager.supervision import timed_worker
from equiroute.manager.supervision.worker_actor import WorkerCommand
from tests.search_paths import plain_cvrp


def test_it_waits_for_a_silent_manager_once_and_not_after_each_round(monkeypatch):
    lines = ["budget.seconds=3", "workers=1", "search.schedule.round_length=0.1", "search.mip.recombination_share=0.5"]
    job = prepare(plain_cvrp(), load_settings("solve", Settings, ["objectives=[distance]", *lines]), default_search())
    family, waits = family_for(job.problem, job.orderings[0]), []
    monkeypatch.setattr(timed_worker, "wait", lambda calls, seconds: waits.append(seconds) or wait(calls, 0))
    actor = timed_worker.TimedWorker(family, job.assignments[0], [family.construct(0)], None)
    while not actor.ready():
        pass
    silent = SimpleNamespace(call=lambda *arguments: Future())
    while (result := actor.run(WorkerCommand(silent, 0, is_stopped=False, num_workers=1), num_peers=1)) is None:
        pass
    assert result.report.counters.rounds > 3
    assert waits.count(timed_worker.ROUND_END_SECONDS) == 1
