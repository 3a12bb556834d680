"""`equiroute simulate`."""

import shutil
import signal
from contextlib import closing
from pathlib import Path

from equiroute.cli.arguments import FAILED, NO_VALID_PLAN, VALID, distinct_names, split_arguments
from equiroute.cli.text import print_plain, show_section
from equiroute.compose import default_search, load_settings
from equiroute.conf.errors import InputError
from equiroute.conf.settings import Simulate
from equiroute.experiments.reporting.pages.page import page
from equiroute.experiments.reporting.tracking import new_tracker, resolved_tracking
from equiroute.experiments.run.result import recorded_settings, write_settings
from equiroute.experiments.run.runtime import Runtime
from equiroute.experiments.simulation.gains import gains_section
from equiroute.experiments.simulation.simulation import TABLE, Simulation
from equiroute.experiments.simulation.solvers import Solvers, require_simulable
from equiroute.experiments.storage.folders import claimed, default_folder, require_writable
from equiroute.problems.files import write_whole
from equiroute.problems.formats.applied_settings import given_settings, with_settings
from equiroute.problems.formats.reading import read_instance


def main(arguments: list[str]) -> int:
    paths, overrides = split_arguments("simulate", arguments, ("FILE",), takes_more=True)
    settings = load_settings("simulate", Simulate, overrides)
    if not settings.policy:
        raise InputError("setting policy: name at least one of myopic, scenarios and offline")
    problems = {
        name: with_settings(read_instance(path), given_settings(settings), settings.travel)
        for name, path in distinct_names(paths).items()
    }
    for problem in problems.values():
        require_simulable(problem, settings)
    out, settings.tracking = Path(settings.out or default_folder("simulation")), resolved_tracking(settings.tracking)
    require_writable(out)
    settings.out = str(out)
    with claimed(out), Runtime(signal.SIGINT, signal.SIGTERM) as runtime:
        simulation = Simulation(problems, settings)
        tracker = runtime.enter_context(
            closing(new_tracker(settings.tracking, "simulation", recorded_settings(settings), out))
        )
        print_plain(f"If this stops, run it again with out={out}.")
        try:
            with closing(Solvers(settings, default_search(), runtime, next(iter(problems.values())))) as solvers:
                rows = simulation.run(solvers, tracker)
        except KeyboardInterrupt:
            tracker.finish("KILLED")
            print_plain(f"Interrupted. The evenings so far are kept; to go on, run it again with out={out}.")
            return FAILED
        section = gains_section(rows)
        write_whole(out / "report.html", page("Simulation", f"{len(problems):,} horizons", [section]))
        write_settings(settings, out)
        files = TABLE, "report.html", "settings.yaml"
        tracker.finish("FINISHED", lambda folder: [shutil.copy(out / name, folder) for name in files])
    show_section(section)
    print_plain(f"Wrote {out / 'report.html'}, {TABLE} and the plans beside it.")
    return NO_VALID_PLAN if any(row["unserved"] for row in rows) else VALID
