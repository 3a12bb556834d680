"""`equiroute report`."""

from pathlib import Path

from equiroute.cli.arguments import VALID, split_arguments
from equiroute.cli.text import print_plain
from equiroute.compose import load_settings
from equiroute.conf.errors import InputError
from equiroute.conf.settings import Report
from equiroute.experiments.reporting.pages.stored import stored_page
from equiroute.experiments.run.problem_settings import as_recorded, given_settings, read_problem
from equiroute.experiments.storage.folders import require_writable, set_earlier_results_aside
from equiroute.experiments.storage.stored_runs import recorded_at
from equiroute.problems.files import write_whole
from equiroute.problems.model.problem import Problem


def main(arguments: list[str]) -> int:
    (problem_path, path), overrides = split_arguments("report", arguments, ("FILE", "RESULTS"))
    settings = load_settings("report", Report, overrides)
    recorded = recorded_at(path)
    problem = read_problem(problem_path, given_settings(settings, overrides), settings.travel, recorded)
    page = stored_page(as_recorded(problem, recorded, str(path)) if isinstance(problem, Problem) else problem, path)
    out = Path(settings.out) if settings.out else path / "report.html" if path.is_dir() else path.with_suffix(".html")
    if out.suffix != ".html" or out.is_dir():
        raise InputError(f"setting out: expected a file whose name ends in .html, found {out}")
    require_writable(out.parent)
    set_earlier_results_aside(out.parent, [out.name])
    write_whole(out, page)
    print_plain(f"Wrote {out}.")
    return VALID
