"""`equiroute report`."""

from pathlib import Path

from equiroute.cli.arguments import VALID, split_arguments
from equiroute.cli.text import print_plain
from equiroute.compose import load_settings
from equiroute.conf.errors import InputError
from equiroute.conf.settings import Report
from equiroute.experiments.reporting.pages.stored import stored_page
from equiroute.experiments.storage.folders import back_up_earlier_results, require_writable
from equiroute.experiments.storage.stored_runs import recorded_at
from equiroute.problems.catalogue import adapter, read_problem
from equiroute.problems.files import write_whole
from equiroute.problems.formats.applied_settings import given_settings


def main(arguments: list[str]) -> int:
    (problem_path, path), overrides = split_arguments("report", arguments, ("FILE", "RESULTS"))
    settings = load_settings("report", Report, overrides)
    recorded = recorded_at(path)
    problem = read_problem(problem_path, given_settings(settings, overrides), settings.travel, recorded)
    page = stored_page(adapter(problem).as_recorded(recorded, str(path)), path)
    out = Path(settings.out) if settings.out else path / "report.html" if path.is_dir() else path.with_suffix(".html")
    if out.suffix != ".html" or out.is_dir():
        raise InputError(f"setting out: expected a file whose name ends in .html, found {out}")
    require_writable(out.parent)
    back_up_earlier_results(out.parent, [out.name])
    write_whole(out, page)
    print_plain(f"Wrote {out}.")
    return VALID
