"""`equiroute pareto`."""

from equiroute.cli import runs
from equiroute.conf.settings import Pareto


def main(arguments: list[str]) -> int:
    return runs.main("pareto", Pareto, arguments)
