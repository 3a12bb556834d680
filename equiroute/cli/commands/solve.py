"""`equiroute solve`."""

from equiroute.cli import runs


def main(arguments: list[str]) -> int:
    return runs.main("solve", arguments)
