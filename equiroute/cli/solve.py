"""`equiroute solve`."""

from equiroute.cli import runs
from equiroute.conf.settings import Settings


def main(arguments: list[str]) -> int:
    return runs.main("solve", Settings, arguments)
