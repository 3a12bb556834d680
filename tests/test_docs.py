"""The manual against the product.

The `sh` and `python` blocks of a page run in their order, in a folder that holds a copy of `examples`.
- A block whose language is followed by a file name, as in "json day.json", is saved under that name.
- A block such as "python from tests/conftest.py" is an excerpt, and must stand in that file.
- The lines of a "text output" block must be among those printed by the block before it. "..." stands for any text.
- A command must exit with 0, unless it ends in a comment such as "# exits with 3".
- A block after `<!-- not run: REASON -->` only has its settings checked.
"""

import json
import re
import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest

import equiroute
from equiroute import extend
from equiroute.cli.help import COMMANDS
from equiroute.compose import expand_sweep, load_settings
from equiroute.conf.settings import FORMATS, Settings
from tests import reference
from tests.instances.cases import case
from tests.instances.days import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^(<!-- not run: [^\n]* -->\n)?```(\w*) ?([^\n]*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
# Settings that keep a command short. Each is added where the command takes it and does not give it.
QUICK = {"cluster": "inline", "tracking": "none", "workers": 2, "scenarios": 2, "budget.iterations": 500}
SOURCE_FOLDERS = ("conf", "deploy", "docs", "engine", "equiroute", "examples", "experiments", "manager", "operators")
SOURCE_FOLDERS += ("problems", "tests", ".ci")
SLOW_PAGES = {f"docs/how-to/{name}.md" for name in ("extend", "experiments", "comparisons")}
NO_PATHS = {"equiroute/1", "equiroute/osrm", "operators/ROLE/NAME/"}  # a format, a cache folder and a key in MLflow


class Block(NamedTuple):
    is_skipped: bool
    language: str
    label: str
    text: str


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def text_of(name):
    return (ROOT / "docs" / name).read_text()


def blocks(page):
    is_skipped = page.name == "benchmarks.md"  # its commands take hours, and need the benchmark files
    return [Block(is_skipped or bool(mark), *rest) for mark, *rest in BLOCK.findall(page.read_text())]


def commands(block):
    """The arguments of each call of `equiroute` in a shell block, with its expected exit code."""
    for line in block.text.replace("\\\n", " ").splitlines() if block.language == "sh" else ():
        if line.startswith("equiroute "):
            stated = re.search(r"# exits with (\d)$", line)
            yield shlex.split(line, comments=True)[1:], int(stated[1]) if stated else 0


def expanded(argument):
    """As a shell would."""
    return sorted(map(str, Path().glob(argument))) if re.fullmatch(r"[\w/-]*\*\.json", argument) else [argument]


def shortened(arguments):
    schema = reference.SCHEMAS.get(arguments[0])
    kept = [word for argument in arguments if not argument.startswith("budget.seconds=") for word in expanded(argument)]
    given = {argument.partition("=")[0] for argument in kept}
    given |= {"workers"} if "scaling" in given else set()
    takes = schema.__dataclass_fields__ if schema else ()
    return kept + [f"{key}={value}" for key, value in QUICK.items() if key.split(".")[0] in takes and key not in given]


def require_printed(expected, printed):
    lines = iter(" ".join(line.split()) for line in printed.splitlines())
    for wanted in (" ".join(line.split()) for line in expected.splitlines() if line != "..."):
        pattern = ".*".join(map(re.escape, wanted.split("...")))
        assert any(re.fullmatch(pattern, line) for line in lines), f"{wanted!r} is not in:\n{printed}"


def has_examples(page):
    return any(not block.is_skipped and any(commands(block)) for block in blocks(page)) or page.name == "python.md"


@pytest.mark.parametrize(
    "page", [case(page, is_quick=name_of(page) not in SLOW_PAGES) for page in filter(has_examples, PAGES)], ids=name_of
)
def test_the_examples_of_a_page_run(page, cli, capsys):
    shutil.copytree(EXAMPLES, "examples")
    variables, printed = {}, ""
    for block in (block for block in blocks(page) if not block.is_skipped):
        if block.label == "output":
            require_printed(block.text, printed)
        elif block.label.startswith("from "):
            continue
        elif block.label:
            Path(block.label).parent.mkdir(parents=True, exist_ok=True)
            Path(block.label).write_text(block.text)
        elif block.language == "python":
            exec(re.sub(r"seconds=\d+", "iterations=5000", block.text), variables)
            printed = capsys.readouterr().out
        elif block.language == "sh":
            printed = ""
            for arguments, exit_code in commands(block):
                done = cli(*shortened(arguments))
                printed += done.stdout + done.stderr
                assert done.returncode == exit_code, f"{shlex.join(arguments)}\n{printed}"
    if page.parent.name == "tutorials":
        named = re.findall(r"`([\w/-]+\.(?:csv|xlsx|html|geojson|json|tex|pdf))`", page.read_text())
        assert [name for name in named if not any(Path().rglob(name))] == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_commands_that_are_not_run_have_valid_settings(page):
    for block in (block for block in blocks(page) if block.is_skipped):
        for (command, *arguments), _ in commands(block):
            assert command in COMMANDS
            if command in reference.SCHEMAS:
                overrides = expand_sweep([argument for argument in arguments if "=" in argument])[0]
                load_settings(command, reference.SCHEMAS[command], overrides)


@pytest.mark.parametrize("page", reference.GENERATED, ids=name_of)
def test_the_generated_reference_is_current(page):
    assert page.read_text() == reference.regenerated(page.read_text()), "run `python -m tests.reference`"


def test_the_way_from_an_operator_to_a_table_takes_at_most_sixty_lines():
    written = [block.text for block in blocks(ROOT / "docs/tutorials/operator.md") if block.label != "output"]
    assert len("".join(written).splitlines()) <= 60


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each link within the repository."""
    found = re.findall(r"\]\(([^:#)]*)(?:#([^)]*))?\)", page.read_text())
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in found]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_link_and_source_path_exists(page):
    assert [file for file, _ in links(page) if not file.exists()] == []
    assert [(file.name, anchor) for file, anchor in links(page) if anchor and anchor not in anchors(file)] == []
    paths = re.findall(rf"(?<![\w/.-])(?:{'|'.join(map(re.escape, SOURCE_FOLDERS))})/[\w/.-]*[\w/]", page.read_text())
    missing = {path for path in paths if not (ROOT / path).exists()}
    assert missing - {block.label for block in blocks(page)} - NO_PATHS == set()


def test_the_index_leads_to_every_page():
    assert set(PAGES) - {file for file, _ in links(ROOT / "docs" / "README.md")} == {ROOT / "docs" / "README.md"}


def test_the_pages_that_the_source_names_exist():
    sources = [path for folder in SOURCE_FOLDERS for path in (ROOT / folder).rglob("*.py")]
    named = {name for path in sources for name in re.findall(r"\bdocs/[\w/.-]+\.(?:md|json)", path.read_text())}
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_every_excerpt_stands_in_its_file():
    excerpts = [block for page in PAGES for block in blocks(page) if block.label.startswith("from ")]
    assert excerpts
    for block in excerpts:
        assert block.text in (ROOT / block.label.removeprefix("from ")).read_text()


def test_every_json_example_is_json():
    examples = [block.text for page in PAGES for block in blocks(page) if block.language == "json"]
    assert examples
    assert all(isinstance(json.loads(text), dict) for text in examples)


def test_the_documented_plan_is_valid_for_the_documented_instance():
    for page in ("instances.md", "results.md"):
        example = blocks(reference.REFERENCE / page)[0]
        Path(example.label).write_text(example.text)
    plan = equiroute.read_plan("plan.json")
    verdict = equiroute.check(equiroute.read("day.json"), plan)
    assert verdict.feasible
    assert plan.objectives.items() <= verdict.measures.items()


def test_every_public_name_format_preset_and_operator_is_documented():
    def missing(names, *pages):
        text = "".join(text_of(f"reference/{page}.md") for page in pages)
        return [name for name in names if not re.search(rf"[`=]{name}`", text)]

    search = load_settings("solve", Settings).search
    assert missing(equiroute.__all__, "python") == []
    assert [name for name in extend.__all__ if name not in text_of("how-to/extend.md")] == []
    assert missing(set(FORMATS) - {"sheets", "vroom"}, "instances", "benchmark-files") == []
    assert missing(reference.groups()["search"], "search", "baselines") == []
    assert missing([*search.destroy.operators, *search.repair.operators], "search") == []


def test_every_key_of_an_instance_is_documented():
    def keys(node):
        if isinstance(node, dict):
            yield from node.get("properties", ())
        for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
            yield from keys(child)

    pages = ("reference/instances.md", "reference/results.md", *(ROOT / "docs" / "how-to").glob("*.md"))
    text = "".join(map(text_of, pages))
    schema = json.loads(text_of("equiroute-1.schema.json"))
    assert {key for key in keys(schema) if f"`{key}`" not in text and f'"{key}"' not in text} == set()
