"""Recognising the files of the families other than routing, and finding the class that reads each."""

import os
import re
from importlib import import_module
from importlib.metadata import entry_points

from equiroute.conf.errors import InputError, shown, unknown
from equiroute.problems.documents import Node, parse_json
from equiroute.problems.kit.instance import BY_FORMAT, Instance

FAMILIES = "equiroute.engine.families"  # imported by name, as a user's are, since they lie above this layer
ENTRY_POINTS = "equiroute.families"
MODULES_VARIABLE = "EQUIROUTE_FAMILIES"
BUILT_IN = {
    "equiroute-lockers/1": "lockers.problem.instance",
    "equiroute-attended/1": "attended.problem.instance",
    "equiroute-echelons/1": "echelons.problem.instance",
    "equiroute-truck/1": "echelons.problem.truck",
    "equiroute-swaps/1": "swaps.problem.instance",
}
BENCHMARK_READERS = ("swaps.problem.benchmarks", "echelons.problem.benchmarks")
_FORMAT_KEY = re.compile(r'"format"\s*:\s*"(?!equiroute(-plan)?/)[\w.-]+\\?/[0-9]+"')


def parse_other(text: str, source: str, name: str, format_name: str | None) -> Instance | None:
    """None if the text is not a file of such a family."""
    if format_name is None and re.match(r"\s*\{", text) and _FORMAT_KEY.search(text):
        document = parse_json(text, source)
        is_named = _FORMAT_KEY.match(f'"format": "{document.value.get("format")}"')
        return _parse_document(document, name) if is_named else None
    for reader in (import_module(f"{FAMILIES}.{module}") for module in BENCHMARK_READERS):
        if parse := reader.PARSERS.get(format_name or reader.benchmark_format(text)):
            return parse(text, source).named(name, source)
    return None


def _parse_document(document: Node, name: str) -> Instance:
    members = document.entries()
    kind, given = _class_of(members["format"]), members.get("name")
    content = {key: node.value for key, node in members.items() if key not in ("format", "name")}
    name = name if given is None or given.value is None else given.text()
    return kind.parse(Node(content, document.source)).named(name, document.source)


def _class_of(node: Node) -> type[Instance]:
    """A file only names its format. Which code may be imported for it is the user's choice."""
    if (wanted := node.text()) in BUILT_IN:
        import_module(f"{FAMILIES}.{BUILT_IN[wanted]}")
    if wanted not in BY_FORMAT:
        _import_user_families()
    if wanted not in BY_FORMAT:
        known = dict.fromkeys(("equiroute/1", *BUILT_IN, *BY_FORMAT))
        node.fail(f"{unknown('format', wanted, known)}; for a family of your own, set {MODULES_VARIABLE}=MODULE")
    return BY_FORMAT[wanted]


def _import_user_families() -> None:
    listed = filter(None, map(str.strip, os.environ.get(MODULES_VARIABLE, "").split(",")))
    for module in (*listed, *(entry.module for entry in entry_points(group=ENTRY_POINTS))):
        try:
            import_module(module)
        except (ImportError, TypeError) as error:
            raise InputError(f"the family {shown(module)} cannot be imported: {error}") from None
