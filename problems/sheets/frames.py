"""Tables with typed columns: Parquet, Arrow and pandas."""

import io
from collections.abc import Iterable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from equiroute.conf.errors import InputError
from equiroute.problems.files import read_bytes
from equiroute.problems.sheets.grid import (
    MAX_SHEET_BYTES,
    MAX_UNPACKED_BYTES,
    Cell,
    Grid,
    Record,
    is_empty,
    require_size,
)


def read_parquet(path: Path, max_rows: int) -> Grid:
    try:
        file = parquet.ParquetFile(io.BytesIO(read_bytes(path, MAX_SHEET_BYTES)))
        metadata = file.metadata
        require_size(str(path), metadata.num_rows, metadata.num_columns, max_rows)
        unpacked = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
        if unpacked > MAX_UNPACKED_BYTES:
            raise InputError(f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MiB")
        table = file.read(use_threads=False)
    except (pa.ArrowException, OSError, UnicodeError):
        raise InputError(f"{path}: not a readable Parquet file") from None
    return grid_of(table, str(path), max_rows)


def grid_of(table: Any, source: str, max_rows: int) -> Grid:
    """Rows count from 1, without the header."""
    if hasattr(table, "itertuples"):  # Arrow refuses a pandas column that mixes text and numbers
        has_labels = table.index.dtype.kind == "O" or any(table.index.names)
        frame = table.reset_index() if has_labels and set(table.index.names).isdisjoint(table.columns) else table
        require_size(source, len(frame), len(frame.columns), max_rows)
        return _grid(source, frame.columns, frame.astype(object).where(frame.notna(), None).itertuples(index=False))
    try:
        table = pa.table(table)
        require_size(source, table.num_rows, table.num_columns, max_rows)
        return _grid(source, table.column_names, zip(*map(_values, table.columns), strict=True))
    except InputError:
        raise
    except (pa.ArrowException, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{source}: not a readable Arrow table or pandas frame: {error}") from None


def _values(column: pa.ChunkedArray) -> list[Any]:
    """Single-precision numbers go through text, so that 0.1 stays 0.1."""
    return (column.cast(pa.string()).cast(pa.float64()) if column.type == pa.float32() else column).to_pylist()


def _grid(source: str, header: Iterable[Any], rows: Iterable[Sequence[Any]]) -> Grid:
    names = [None if str(name).startswith("__index_level_") else name for name in header]
    records = (Record(number, list(map(_cell, row))) for number, row in enumerate([names, *rows]))
    return Grid(source, [record for record in records if not all(map(is_empty, record.cells))])


def _cell(value: Any) -> Cell:
    if isinstance(value, list | tuple | set | np.ndarray):
        return ", ".join(sorted(map(str, value)) if isinstance(value, set) else map(str, value))
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Decimal):
        return str(value)
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return None if isinstance(value, float) and value != value else value
