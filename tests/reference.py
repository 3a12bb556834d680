"""Generates the tables of the manual's reference from the code. `python -m tests.reference` updates the pages.

A page marks the place of a table by `<!-- generated: NAME -->` and `<!-- end -->`, where NAME is a key of `SECTIONS`.
"""

import ast
import inspect
import re
from dataclasses import fields, is_dataclass
from itertools import pairwise
from typing import get_origin

import equiroute
from equiroute import extend
from equiroute.cli.help import COMMANDS, help_text
from equiroute.compose import load_settings
from equiroute.conf import settings
from equiroute.configs import groups
from equiroute.problems.formats.sheets.columns import LAYOUTS, ROUNDS, TABLE_NAMES
from equiroute.problems.model.measures import EVERY_MEASURE, TEAM_MEASURES
from tests.instances.days import ROOT

REFERENCE = ROOT / "docs" / "reference"
GENERATED = sorted(page for page in REFERENCE.parent.rglob("*.md") if "<!-- generated" in page.read_text())
SCHEMAS = settings.COMMAND_SCHEMAS
# Several commands have these, so each gets a table of its own.
SHARED = (settings.Budget, settings.Travel, settings.Cluster, settings.Tracking, settings.Search)
SETTING_HEADER = ("Setting", "Default", "Values", "Meaning")
UNLIMITED = 1e15


def table(header, rows):
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(header), *lines[1:]])


def code(names):
    return ", ".join(f"`{name}`" for name in names)


def commands():
    def usage(command):
        lines = re.findall(r"^(?:usage:| {6}) (equiroute .*)", help_text(command), re.MULTILINE)
        return code(re.sub(r" \[?(-|\S+=).*", "", line).replace("|", r"\|") for line in lines)

    return table(("Command", "Use it to"), [(usage(name), summary) for name, summary in COMMANDS.items()])


def field_docstrings():
    """By the names of class and field. Python discards such docstrings, so they are read from the source."""
    classes = [node for node in ast.parse(inspect.getsource(settings)).body if isinstance(node, ast.ClassDef)]
    return {
        (node.name, field.target.id): " ".join(following.value.value.split())
        for node in classes
        for field, following in pairwise(node.body)
        if isinstance(field, ast.AnnAssign) and isinstance(following, ast.Expr)
    }


DOCSTRINGS = field_docstrings()


def description(schema, name):
    return next(filter(None, (DOCSTRINGS.get((base.__name__, name)) for base in schema.__mro__)), None)


def default_text(value):
    if isinstance(value, list):
        return f"`[{','.join(default_text(item).strip('`') for item in value)}]`" if value else ""
    if value is None or isinstance(value, dict):
        return ""
    return (
        f"`{value:g}`" if isinstance(value, float) else f"`{str(value).lower() if isinstance(value, bool) else value}`"
    )


def values_text(limits):
    if "choices" in limits:
        return code(limits["choices"])
    lowest, highest = limits.get("lowest", -UNLIMITED), limits.get("highest", UNLIMITED)
    if "above" in limits:
        return f"above {limits['above']}" + f", up to {highest:,.10g}" * (highest < UNLIMITED)
    if highest < UNLIMITED:
        return f"{lowest:,} to {highest:,.10g}"
    return f"from {lowest:,}" if lowest > -UNLIMITED else ""


def setting_row(parent, field, prefix):
    value, meaning = getattr(parent, field.name), description(type(parent), field.name)
    assert meaning, f"the setting {prefix}{field.name} has no docstring"
    if isinstance(value, SHARED):
        return f"[`{field.name}`](#{field.name})", "", "", meaning
    key = prefix + field.name + ".NAME" * (get_origin(field.type) is dict)
    return f"`{key}`", default_text(value), values_text(field.metadata), meaning


def setting_rows(parent, prefix="", without=()):
    rows = []
    for field in (field for field in fields(parent) if field.name not in without):
        value = getattr(parent, field.name)
        if is_dataclass(value) and not isinstance(value, SHARED):
            rows += setting_rows(value, f"{prefix}{field.name}.")
        else:
            rows.append(setting_row(parent, field, prefix))
    return sorted(rows, key=lambda row: row[0].lstrip("[`"))


def command_settings(command, schema):
    """The settings that mean the same as in `solve` are only named."""
    defaults = load_settings(command, schema)
    common = [
        field.name
        for field in fields(schema)
        if command != "solve"
        and description(settings.Settings, field.name)
        and description(schema, field.name) in (None, description(settings.Settings, field.name))
        and not isinstance(getattr(defaults, field.name), settings.Store)
    ]
    if issubclass(schema, settings.Settings):
        refused = {"pareto": ("orderings", "tolerance"), "bench": ("objectives", "orderings", "limits", "tolerance")}
        note = f"It also takes all settings of `solve` except these: {code(refused.get(command, ()))}."
    else:
        note = f"It also takes these settings of `solve`: {code(common)}."
    return [f"## `{command}`", table(SETTING_HEADER, setting_rows(defaults, without=common)), *[note] * bool(common)]


def all_settings():
    parts = [part for command, schema in SCHEMAS.items() for part in command_settings(command, schema)]
    defaults = load_settings("solve", settings.Settings)
    for name in ("budget", "travel", "cluster", "tracking"):
        parts += [f"## `{name}`", table(SETTING_HEADER, setting_rows(getattr(defaults, name), f"{name}."))]
    sections = {name: value for name, value in vars(defaults.search).items() if is_dataclass(value)}
    parts += [
        "## `search`",
        "[The search](search.md) explains these settings. The defaults are those of `search=default`.",
    ]
    parts.append(table(SETTING_HEADER, setting_rows(defaults.search, "search.", without=sections)))
    for name, section in sections.items():
        parts += [f"### `search.{name}`", table(SETTING_HEADER, setting_rows(section, f"search.{name}."))]
    options = [(f"`{group}`", code(names)) for group, names in groups().items() if group != "experiment"]
    return "\n\n".join([*parts, "## Groups", table(("Group", "Options"), options)])


def measures():
    rows = [
        (
            f"`{name}`",
            f"`{measure.alias}`",
            measure.meaning,
            measure.needs.keys if measure.needs else "",
            measure.over_days,
        )
        for name, measure in EVERY_MEASURE.items()
    ]
    return table(("Name", "Long name", "Value", "Needs", "Over several days"), rows)


def team_measures():
    return f"With [teams of technicians](../how-to/teams.md), only these measures apply: {code(TEAM_MEASURES)}."


def column_table(layout):
    rows = [
        (f"**`{name}`**" if name in layout.required else f"`{name}`", column.description, ", ".join(column.synonyms))
        for name, column in layout.columns.items()
    ]
    return table(("Column", "Meaning", "Other headers"), rows)


def columns():
    return "\n\n".join(
        f"### `{name}`\n\nThis table may also be called {code(TABLE_NAMES[name][1:])}.\n\n{column_table(layout)}"
        for name, layout in LAYOUTS.items()
    )


def functions():
    def described(function):
        signature = inspect.signature(function)
        parameters = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
        call = f"{function.__name__}{inspect.Signature(parameters)}"
        return f"### `{function.__name__}`\n\n`{call}`\n\n{inspect.getdoc(function)}"

    public = [getattr(equiroute, name) for name in equiroute.__all__]
    in_source_order = sorted(filter(inspect.isfunction, public), key=place_in_source)
    return "\n\n".join(map(described, in_source_order))


def place_in_source(function):
    return function.__module__, function.__code__.co_firstlineno


def accessors():
    public = [getattr(extend, name) for name in extend.__all__]
    found = [each for each in public if inspect.isfunction(each) and each.__module__.endswith("accessors")]
    rows = [
        (f"`{each.__name__}({', '.join(inspect.signature(each).parameters)})`", " ".join(each.__doc__.split()))
        for each in sorted(found, key=place_in_source)
    ]
    return table(("Function", "Meaning"), rows)


SECTIONS = {
    "commands": commands,
    "settings": all_settings,
    "measures": measures,
    "team measures": team_measures,
    "columns": columns,
    "plan columns": lambda: column_table(ROUNDS),
    "functions": functions,
    "accessors": accessors,
}


def regenerated(text):
    """A page with its generated parts made anew."""
    marked = re.compile(r"(<!-- generated: (.*?) -->\n).*?(<!-- end -->)", re.DOTALL)
    return marked.sub(lambda match: f"{match[1]}\n{SECTIONS[match[2]]()}\n\n{match[3]}", text)


if __name__ == "__main__":
    for page in GENERATED:
        page.write_text(regenerated(page.read_text()))
