"""The manual against the product."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import equiroute
from equiroute.compose import load_settings
from equiroute.conf.settings import Settings
from equiroute.experiments.reporting.tracking import _flatten
from equiroute.experiments.run.result import recorded_settings
from equiroute.problems.formats.sheets.columns import LAYOUTS, TABLE_NAMES
from equiroute.problems.model.measures import MEASURES
from tests.instances.days import EXAMPLES, ROOT

PAGES_WITH_COMMANDS = ("days", "home-care", "periodic", "teams", "lockers", "attended", "echelons", "swap-bodies")


def page(name):
    return (ROOT / "docs" / name).read_text()


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def test_the_python_examples_run(capsys):
    shutil.copytree(EXAMPLES, "examples")
    exec("".join(blocks("python.md", "python")).replace("seconds=10", "iterations=5_000"), {})
    printed = capsys.readouterr().out
    assert "True" in printed
    assert "kind='reassigned', old_vehicles=('N1',)" in printed


def test_the_planners_guide_runs_and_writes_what_it_names(cli):
    commands = [shlex.split(line)[1:] for line in blocks("planner.md", "sh")]
    for command in commands:
        quick = ("cluster=inline", "tracking=none", "budget.iterations=2000") * (command[0] == "solve")
        done = cli(*command, *quick)
        assert done.returncode == 0, done.stdout + done.stderr
    assert len(commands) == 5
    named = set(re.findall(r"`(\w+\.(?:csv|xlsx|html|geojson))`", page("planner.md")))
    assert named <= {path.name for path in Path("plan-2").iterdir()}


@pytest.mark.parametrize("name", [f"{own}.md" for own in PAGES_WITH_COMMANDS])
def test_the_commands_of_a_page_run(cli, name):
    shutil.copytree(EXAMPLES, "examples")
    for command in (shlex.split(line, comments=True)[1:] for line in "".join(blocks(name, "sh")).splitlines()):
        quick = ["cluster=inline", "budget.iterations=300"] * (command[0] not in ("check", "generate"))
        quick += ["tracking=none"] * (command[0] in ("solve", "pareto", "study", "simulate"))
        done = cli(*command, *quick, *["scenarios=2"] * (command[0] in ("decide", "simulate")))
        assert done.returncode == 0, done.stdout + done.stderr


def test_every_table_and_column_of_the_sheets_is_documented():
    assert [
        name for layout in LAYOUTS.values() for name in layout.columns if f"`{name}`" not in page("sheets.md")
    ] == []
    assert [name for names in TABLE_NAMES.values() for name in names if name not in page("sheets.md")] == []


def test_every_link_in_the_manual_leads_somewhere():
    def anchors(path):
        headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    for path in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for file, anchor in re.findall(r"\]\(([^:#)]*)(?:#([^)]*))?\)", path.read_text()):
            target = path.parent / file if file else path
            assert target.exists(), (path.name, file)
            assert not anchor or anchor in anchors(target), (path.name, file, anchor)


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
    text = "".join(map(page, ("commands.md", "search.md", "ties.md", "sheets.md", "days.md")))
    assert [key for key in keys if f"`{key.removeprefix('search.').removesuffix('.kind')}" not in text] == []
    assert [
        name for name, measure in MEASURES.items() if f"`{name}` | `{measure.alias}`" not in page("measures.md")
    ] == []
