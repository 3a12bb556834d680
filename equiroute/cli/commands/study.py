"""`equiroute study`."""

import signal
from pathlib import Path

from equiroute.cli.arguments import FAILED, NO_VALID_PLAN, VALID, distinct_names, instance_files, split_arguments
from equiroute.cli.text import print_plain, show_section
from equiroute.compose import default_search, load_settings
from equiroute.conf.settings import Study
from equiroute.experiments.bench.references import read_references
from equiroute.experiments.run.runtime import Runtime
from equiroute.experiments.storage.folders import default_folder
from equiroute.experiments.studies.solves import Case
from equiroute.experiments.studies.study import StudyRun, studies_for
from equiroute.problems.catalogue import read_problem
from equiroute.problems.files import read_text
from equiroute.problems.model.plan_settings import FACTOR, key_of


def main(arguments: list[str]) -> int:
    paths, overrides = split_arguments("study", arguments, ("FILE|FOLDER",), takes_more=True)
    settings = load_settings("study", Study, overrides)
    files = distinct_names([file for path in paths for file in instance_files(path, settings.instances)])
    given = set(map(key_of, overrides))
    listed = {} if FACTOR in given else _listed_factors({path.parent for path in files.values()})
    cases = []
    for name, path in files.items():
        factor = listed.get(path.with_suffix(""), listed.get(path, settings.duration_factor))
        cases.append(
            Case(name, read_problem(path, {"format": settings.format, "rounding": settings.rounding, FACTOR: factor}))
        )
    suited = studies_for(cases[0])
    if "study" not in given and suited and set(settings.study).isdisjoint(suited):
        settings.study = suited
    settings.out = settings.out or str(default_folder("study"))
    study = StudyRun(cases, settings, default_search())
    print_plain(f"If this stops, run it again with out={settings.out}.")
    with Runtime(signal.SIGINT, signal.SIGTERM) as runtime:
        sections = study.run(runtime)
    if sections is None:
        print_plain(f"Interrupted. The solves so far are kept; to go on, run it again with out={settings.out}.")
        return FAILED
    for section in sections:
        show_section(section)
    if study.left_out:
        print_plain(f"Left out, as no plan was found that serves every visit: {', '.join(sorted(study.left_out))}.")
    print_plain(f"Wrote {Path(settings.out, 'report.html')} and the tables beside it.")
    return NO_VALID_PLAN if study.left_out else VALID


def _listed_factors(folders: set[Path]) -> dict[Path, float]:
    """The factors on durations that a `bks.csv` beside the files gives, without which some benchmarks are wrong.

    A `bks.csv` without that column is not read, and so not checked.
    """
    factors: dict[Path, float] = {}
    for folder in sorted(folders):
        if (folder / "bks.csv").is_file() and "duration_factor" in read_text(folder / "bks.csv").lower():
            factors |= {
                folder / name: reference.duration_factor for name, reference in read_references(folder, ["*"]).items()
            }
    return factors
