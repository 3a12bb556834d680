"""`equiroute pareto`."""

from equiroute.cli import runs


def main(arguments: list[str]) -> int:
    return runs.main("pareto", arguments)
