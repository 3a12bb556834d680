"""`equiroute compare`."""

from pathlib import Path

from equiroute.cli.arguments import VALID, split_arguments
from equiroute.cli.text import print_plain, show_section
from equiroute.compose import load_settings
from equiroute.conf.settings import Compare
from equiroute.experiments.comparison.analysis import Analysis
from equiroute.experiments.comparison.output import write_comparison
from equiroute.experiments.comparison.runs import read_runs
from equiroute.experiments.storage.folders import default_folder


def main(arguments: list[str]) -> int:
    folders, overrides = split_arguments("compare", arguments, ("DIR",), takes_more=True)
    settings = load_settings("compare", Compare, overrides)
    analysis, out = Analysis(read_runs(folders), settings), Path(settings.out or default_folder("compare"))
    files = write_comparison(analysis, out)
    for name, table in analysis.tables().items():
        show_section(table.section(name.capitalize()))
    tables, figures = ([Path(name).stem for name in files if name.endswith(suffix)] for suffix in (".csv", ".svg"))
    print_plain(f"Wrote to {out}: {', '.join(tables)} as .csv, .md and .tex; {', '.join(figures)} as .svg and .pdf.")
    return VALID
