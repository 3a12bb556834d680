"""The manual against the product."""

import re
import shutil

import equiroute
from equiroute.compose import load_settings
from equiroute.conf.settings import Settings
from equiroute.experiments.result import recorded_settings
from equiroute.experiments.tracking import _flatten
from equiroute.problems.routing.measures import MEASURES
from tests.days import EXAMPLES, ROOT


def page(name):
    return (ROOT / "docs" / name).read_text()


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def test_the_python_example_runs(capsys):
    shutil.copytree(EXAMPLES, "examples")
    exec(blocks("python.md", "python")[0].replace("seconds=10", "iterations=20_000"), {})
    assert "True" in capsys.readouterr().out


def test_the_documented_files_are_valid(tmp_path):
    for name, text in zip(("day.json", "plan.json"), blocks("formats.md", "json"), strict=True):
        (tmp_path / name).write_text(text)
    plan = equiroute.read_plan("plan.json")
    verdict = equiroute.check(equiroute.read("day.json"), plan)
    assert verdict.feasible
    assert plan.objectives.items() <= verdict.measures.items()


def test_every_public_name_setting_and_measure_is_documented():
    assert [name for name in equiroute.__all__ if f"`{name}" not in page("python.md")] == []
    keys = {
        re.sub(r"operators\.\w+", "operators", key)
        for key, _ in _flatten(recorded_settings(load_settings("solve", Settings)))
    }
    text = page("commands.md") + page("search.md") + page("ties.md")
    assert [key for key in keys if f"`{key.removeprefix('search.').removesuffix('.kind')}" not in text] == []
    assert [
        name for name, measure in MEASURES.items() if f"`{name}` | `{measure.alias}`" not in page("measures.md")
    ] == []
