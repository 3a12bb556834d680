"""The JSON Schema of `equiroute/1`. Rules that it cannot express, such as that an id exists, are left to the reader."""

from equiroute.problems.formats.native.reader import DOCUMENT, FORMAT
from equiroute.problems.formats.native.values import DEFINITIONS, Schema


def instance_schema() -> Schema:
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": FORMAT}
    return head | DOCUMENT.schema | {"$defs": DEFINITIONS}
