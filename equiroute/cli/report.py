"""`equiroute report`."""

from pathlib import Path

from equiroute.cli.arguments import VALID, split_arguments
from equiroute.cli.text import print_plain
from equiroute.compose import load_settings
from equiroute.conf.errors import InputError
from equiroute.conf.settings import ROUNDING_NAMES, Report, Travel
from equiroute.experiments.folders import require_writable, set_earlier_results_aside
from equiroute.experiments.pages.stored import stored_page, stored_settings
from equiroute.problems.catalogue import read_instance
from equiroute.problems.files import write_whole
from equiroute.problems.routing.durations import require_factor
from equiroute.resuming import key_of


def main(arguments: list[str]) -> int:
    (problem_path, path), overrides = split_arguments("report", arguments, ("FILE", "RESULTS"))
    settings = load_settings("report", Report, overrides)
    recorded, factor = stored_settings(path) if path.is_dir() else {}, settings.duration_factor
    rounding = settings.rounding or (str(recorded["rounding"]) if recorded.get("rounding") in ROUNDING_NAMES else None)
    if "duration_factor" not in map(key_of, overrides):
        factor = require_factor(recorded.get("duration_factor", 1), f"{path / 'settings.yaml'}: duration_factor")
    travel = (
        settings.travel if any(line.startswith("travel.") for line in overrides) else _travel(recorded, settings, path)
    )
    page = stored_page(read_instance(problem_path, settings.format, rounding, factor, travel), path)
    out = Path(settings.out) if settings.out else path / "report.html" if path.is_dir() else path.with_suffix(".html")
    if out.suffix != ".html" or out.is_dir():
        raise InputError(f"setting out: expected a file whose name ends in .html, found {out}")
    require_writable(out.parent)
    set_earlier_results_aside(out.parent, [out.name])
    write_whole(out, page)
    print_plain(f"Wrote {out}.")
    return VALID


def _travel(recorded: dict[str, object], settings: Report, path: Path) -> Travel:
    """The run's own estimate. A server is asked only if the user names it."""
    stored = recorded.get("travel")
    if not isinstance(stored, dict):
        return settings.travel
    if stored.get("osrm"):
        raise InputError(f"{path}: the run had its travel times from a server; name it again, as travel.osrm=ADDRESS")
    lines = [f"travel.{key}={stored[key]}" for key in ("speed", "detour") if isinstance(stored.get(key), int | float)]
    return load_settings("report", Report, lines).travel
