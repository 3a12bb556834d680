"""The files of a comparison."""

from pathlib import Path

from equiroute.conf.errors import InputError
from equiroute.experiments.comparison.analysis import Analysis
from equiroute.experiments.comparison.figures import FORMATS, figures, rendered
from equiroute.experiments.storage.folders import back_up_earlier_results, require_writable
from equiroute.problems.files import write_whole


def write_comparison(analysis: Analysis, folder: Path) -> list[str]:
    """Returns the names of the files."""
    require_writable(folder)
    files: dict[str, str | bytes] = {}
    for name, table in analysis.tables().items():
        files |= {f"{name}.csv": table.csv(), f"{name}.md": table.markdown(), f"{name}.tex": table.latex()}
    for name, figure in figures(analysis):
        files |= {f"{name}.{suffix}": rendered(figure, suffix) for suffix in FORMATS}
    try:
        back_up_earlier_results(folder, list(files))
        for name, content in files.items():
            write_whole(folder / name, content)
    except OSError as error:
        raise InputError(f"setting out: cannot write to {folder}: {error.strerror}") from None
    return list(files)
