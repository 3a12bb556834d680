"""A run's tables. Each carries its format and version in the schema's metadata, under `format`."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, get_type_hints

import pyarrow as pa
import pyarrow.json
import pyarrow.parquet as pq

from equiroute.conf.errors import InputError
from equiroute.engine.search.assignment import Assignment
from equiroute.engine.search.cooperation.messages import Counters, OperatorStatistics
from equiroute.engine.search.ordering import Ordering, names_of
from equiroute.manager.supervision.progress import SearchProgress
from equiroute.problems.files import write_whole

LONGEST_NAME = 200  # file systems and MLflow take about 250 characters
_ARROW_TYPES = {int: pa.int64(), float: pa.float64(), str: pa.string(), bool: pa.bool_()}


def label(ordering: Ordering) -> str:
    return "-".join(names_of(ordering))


def plain_name(text: str) -> str:
    """Make a text with weighted sums safe as the name of a file or metric.

    Windows forbids `*`, and shells expand it.
    """
    name = text.replace("*", "x")
    if len(name) <= LONGEST_NAME:
        return name
    return f"{name[: LONGEST_NAME - 9]}_{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def plan_file(ordering: Ordering) -> str:
    """The path of an ordering's best plan, relative to the run's folder."""
    return f"plans/{plain_name(label(ordering))}.json"


def build_table(format_name: str, columns: Mapping[str, Any], rows: Iterable[Mapping[str, Any]]) -> pa.Table:
    schema = pa.schema({name: _ARROW_TYPES[kind] for name, kind in columns.items()}, {"format": format_name})
    # The rows go through JSON: converting Python lists makes pyarrow import pandas, which takes half a second.
    lines = "".join(json.dumps({name: row[name] for name in columns}) + "\n" for row in rows)
    options = pyarrow.json.ParseOptions(explicit_schema=schema)
    table = pyarrow.json.read_json(pa.BufferReader((lines or "{}").encode()), parse_options=options)
    return table.slice(0, lines.count("\n")).replace_schema_metadata(schema.metadata)


def write_table(table: pa.Table, path: Path) -> None:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink)
    write_whole(path, sink.getvalue().to_pybytes())


def read_table(path: Path) -> pa.Table:
    try:
        with path.open("rb") as file:
            return pq.ParquetFile(file).read()
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or 'no Parquet table'}") from None


def format_of_table(table: pa.Table) -> str:
    return (table.schema.metadata or {}).get(b"format", b"").decode(errors="replace")


def resumable_rows(path: Path, format_name: str, columns: Iterable[str] = ()) -> list[dict[str, Any]]:
    """The rows that an earlier call of the same command has stored, if any."""
    if not path.exists():
        return []
    table = read_table(path)
    if format_of_table(table) != format_name or not set(columns) <= set(table.column_names):
        raise InputError(f"{path}: expected the format {format_name!r}; resume=false sets it aside")
    return table.to_pylist()


def population_table(rows: Iterable[Mapping[str, Any]]) -> pa.Table:
    columns = {"seconds": float, "ordering": str, "solutions": int, "spread": float}
    return build_table("equiroute-population/1", columns, rows)


def workers_table(assignments: Sequence[Assignment], progress: SearchProgress) -> pa.Table:
    columns = {"worker": int, "ordering": str, "search": str} | {spec.name: spec.type for spec in fields(Counters)}
    rows = (
        {"worker": assignment.index, "ordering": label(assignment.ordering), "search": assignment.search.name}
        | asdict(progress.counters.get(assignment.index, Counters()))
        | {"replacements": progress.replacements.get(assignment.index, 0)}
        for assignment in assignments
    )
    return build_table("equiroute-workers/1", columns | {"replacements": int}, rows)


def operators_table(progress: SearchProgress) -> pa.Table:
    rows = (
        {"worker": worker, **row._asdict()} for worker, statistics in progress.operators.items() for row in statistics
    )
    return build_table("equiroute-operators/1", {"worker": int} | get_type_hints(OperatorStatistics), rows)
