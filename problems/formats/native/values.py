"""The types of values in `equiroute/1`. Each pairs a parser with its JSON Schema, so that the two stay in step."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

from equiroute.conf.errors import shown, unknown
from equiroute.problems.documents import MAX_LARGE_AMOUNT, MAX_NUMBER, Node
from equiroute.problems.model.days import MAX_DAYS

Schema = dict[str, Any]
Context = dict[str, Any]  # what has been read so far that later keys refer to; see `entries` and `remembered`

DEFINITIONS: dict[str, Schema] = {}  # the schema's `$defs`


class ValueType(NamedTuple):
    schema: Schema
    parse: Callable[[Node, Context], Any]

    def converted(self, convert: Callable[[Any], Any]) -> "ValueType":
        return ValueType(self.schema, lambda node, context: convert(self.parse(node, context)))

    def checked(self, check: Callable[[Any, Node, Context], None]) -> "ValueType":
        """Add a check of the parsed value, for a rule that the schema cannot express."""

        def parse(node: Node, context: Context) -> Any:
            value = self.parse(node, context)
            check(value, node, context)
            return value

        return ValueType(self.schema, parse)

    def remembered(self, name: str) -> "ValueType":
        """Store the parsed value in the context, for the keys that are declared after it."""
        return self.checked(lambda value, node, context: context.update({name: value}))

    def defined(self, name: str) -> "ValueType":
        """Give the schema a name in `$defs`, and refer to that."""
        DEFINITIONS[name] = self.schema
        return ValueType({"$ref": f"#/$defs/{name}"}, self.parse)


def plain(schema: Schema, parse: Callable[[Node], Any]) -> ValueType:
    """A type whose parser needs no context."""
    return ValueType(schema, lambda node, context: parse(node))


def number(lowest: float = -MAX_NUMBER, highest: float = MAX_NUMBER) -> ValueType:
    return plain({"type": "number", "minimum": lowest, "maximum": highest}, lambda node: node.number(lowest, highest))


def integer(lowest: int, highest: int = MAX_NUMBER) -> ValueType:
    return plain({"type": "integer", "minimum": lowest, "maximum": highest}, lambda node: node.integer(lowest, highest))


def choice(kind: str, options: Collection[str]) -> ValueType:
    return plain({"enum": list(options)}, lambda node: node.choice(kind, options))


def reference(kind: str) -> ValueType:
    """The id of a place, vehicle, client or visit of the file."""
    return ValueType(TEXT.schema, lambda node, context: node.choice(kind, context[kind]))


def nullable(value: ValueType) -> ValueType:
    schema = value.schema
    if "enum" in schema:
        schema = {"enum": [*schema["enum"], None]}
    else:
        schema = (
            schema | {"type": [schema["type"], "null"]} if "type" in schema else {"anyOf": [schema, {"type": "null"}]}
        )
    return ValueType(schema, lambda node, context: None if node.value is None else value.parse(node, context))


def list_of(item: ValueType, most: int | None = None, fewest: int = 0) -> ValueType:
    """Only the schema enforces `fewest`. The reader leaves that to checks with more helpful messages."""
    limits = {key: limit for key, limit in (("maxItems", most), ("minItems", fewest)) if limit}
    return ValueType(
        {"type": "array", "items": item.schema, **limits},
        lambda node, context: tuple(item.parse(member, context) for member in node.items(most)),
    )


def set_of(item: ValueType, most: int | None = None, fewest: int = 0) -> ValueType:
    """A list whose repeated items are dropped."""
    return list_of(item, most, fewest).converted(lambda items: tuple(dict.fromkeys(items)))


def map_of(value: ValueType, kind: str | None = None) -> ValueType:
    """An object with free keys. If `kind` is given, each key must be the id of such an entry."""

    def parse(node: Node, context: Context) -> dict[str, Any]:
        for name in node.entries():
            if kind and name not in context[kind]:
                node.fail(unknown(kind, name, context[kind]))
        return {name: value.parse(member, context) for name, member in node.entries().items()}

    return ValueType({"type": "object", "additionalProperties": value.schema}, parse)


def record(build: Callable[..., Any], keys: Mapping[str, ValueType], required: tuple[str, ...] = ()) -> ValueType:
    """An object with fixed keys, which are parsed in the order of `keys` and passed to `build`.

    An optional key that is null counts as left out.
    """
    optional = [key for key in keys if key not in required]

    def parse(node: Node, context: Context) -> Any:
        given = node.fields(required, optional)
        return build(**{key: value.parse(given[key], context) for key, value in keys.items() if key in given})

    properties = {key: (value if key in required else nullable(value)).schema for key, value in keys.items()}
    schema = {"type": "object", "properties": properties, "required": list(required), "additionalProperties": False}
    return ValueType(schema, parse)


def entries(kind: str, entry: ValueType, most: int) -> ValueType:
    """A list of records with unique ids. The context gets them by id under `kind`, for `reference`."""

    def register(found: tuple[Any, ...], node: Node, context: Context) -> None:
        by_id = context[kind] = {}
        for item, value in zip(node.items(), found, strict=True):
            if value.id in by_id:
                first = list(by_id).index(value.id)
                item.entries()["id"].fail(f"duplicate id {shown(value.id)}, first used at {node.path}[{first}]")
            by_id[value.id] = value

    return list_of(entry, most).checked(register)


def needs_days(value: ValueType) -> ValueType:
    """The type of a key that is refused unless the problem has several days."""

    def parse(node: Node, context: Context) -> Any:
        if "days" not in context:
            node.fail('is for a plan over several days; give their number at the top level, as in "days": 7')
        return value.parse(node, context)

    return ValueType(value.schema, parse)


def day_number(lowest: int = 1) -> ValueType:
    """A day up to the last one of the problem."""
    schema = integer(lowest, MAX_DAYS).schema
    return ValueType(schema, lambda node, context: node.integer(lowest, context.get("days", 0)))


def by_day(value: ValueType) -> ValueType:
    """An object whose keys are the numbers of days."""

    def parse(node: Node, context: Context) -> dict[int, Any]:
        valid = {str(day) for day in range(1, context["days"] + 1)}
        for key in node.entries():
            if key not in valid:
                node.fail(f'expected a day from "1" to "{context["days"]}" as the key, found {shown(key)}')
        return {int(key): value.parse(member, context) for key, member in node.entries().items()}

    return ValueType(map_of(value).schema | {"propertyNames": {"pattern": "^[1-9][0-9]{0,2}$"}}, parse)


TEXT = plain({"type": "string", "minLength": 1}, Node.text)
TEXTS = set_of(TEXT)
FLAG = plain({"type": "boolean"}, Node.flag)
AMOUNT = plain(number(0, MAX_LARGE_AMOUNT).schema, Node.amount)
SPAN = plain(list_of(AMOUNT, 2, 2).schema, Node.interval).defined("span")
