"""Hands tables in memory to the program as Parquet files, and reads its tables back."""

from __future__ import annotations

import importlib
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from huedense._flags import is_table, wrong_type

if TYPE_CHECKING:
    import pyarrow as pa

# pandas adds such a column for a frame that has been filtered.
UNNAMED_INDEX = re.compile(r"__index_level_\d+__")
# pyarrow's message quotes the value at fault, and its next argument names the column.
FAILED_COLUMN = re.compile(r"Conversion failed for column (.+) with type")
# The program's threads read a row group each, so a large table needs several.
ROW_GROUP_ROWS = 1 << 19
TABLE_KINDS = "a path, or a pandas, polars, pyarrow or DuckDB table"


def arrow() -> ModuleType:
    """pyarrow is imported only here, so that `run` needs no other package."""
    try:
        importlib.import_module("pyarrow.parquet")
    except ImportError as error:
        raise ImportError("huedense.find and huedense.evaluate need pyarrow. Run: pip install pyarrow") from error
    return importlib.import_module("pyarrow")


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def table_path(table: object, setting: str, file: Path) -> object:
    """The `table` itself if it is a path. Otherwise it is written to `file`."""
    if table is None or is_path(table):
        return table
    if not hasattr(table, "__arrow_c_stream__"):
        advice = f"Give it {TABLE_KINDS}"
        raise wrong_type(setting, table, advice + ". If it is lazy, collect it first" if is_table(table) else advice)
    write(convert(arrow().RecordBatchReader.from_stream, with_node_column(table), setting), setting, file)
    return file


def nodes_path(nodes: object, setting: str, file: Path) -> object:
    """As `table_path`, but it also takes the ids alone, as a list, a set or a column."""
    pyarrow = arrow()
    nodes = with_node_column(nodes)
    if is_path(nodes) or hasattr(type(nodes), "columns") or isinstance(nodes, pyarrow.RecordBatchReader):
        return table_path(nodes, setting, file)
    if hasattr(nodes, "__arrow_c_stream__"):
        if getattr(nodes, "name", None) == "bad":
            raise TypeError(f"{setting} is only the column bad. Give it the table, with node too")
        ids = convert(pyarrow.chunked_array, nodes, setting)
        # Any other table arrives as one column of structs.
        table = pyarrow.Table.from_struct_array(ids) if pyarrow.types.is_struct(ids.type) else {"node": ids}
    elif hasattr(nodes, "__arrow_c_array__"):
        table = {"node": convert(pyarrow.array, nodes, setting)}
    elif isinstance(nodes, Iterable) and not isinstance(nodes, Mapping | bytes):
        table = {"node": convert(pyarrow.array, list(nodes), setting)}
    elif nodes is None:
        return None
    else:
        raise wrong_type(setting, nodes, f"Give it a list of ids, {TABLE_KINDS}")
    return table_path(pyarrow.table(table), setting, file)


def with_node_column(table: Any) -> Any:
    """pandas exports no index of a series, nor one of consecutive numbers."""
    is_indexed_by_node = hasattr(type(table), "reset_index") and "node" in table.index.names
    if not is_indexed_by_node or "node" in getattr(table, "columns", [getattr(table, "name", None)]):
        return table
    return table.reset_index()


def convert(to_arrow: Any, value: object, setting: str) -> Any:
    try:
        return to_arrow(value)
    except (arrow().ArrowException, OverflowError) as error:
        column = FAILED_COLUMN.search(str(error.args[-1])) if len(error.args) > 1 else None
    # Raised out here, so that it does not carry pyarrow's error and the data in that.
    if column:
        raise TypeError(f"column {column[1]} of {setting} mixes types, or has one that Arrow lacks. Cast it to one")
    raise wrong_type(setting, value, "Arrow cannot take it as it is. Give each of its columns one plain type")


def write(batches: pa.RecordBatchReader, setting: str, file: Path) -> None:
    pyarrow = arrow()
    kept = [place for place, name in enumerate(batches.schema.names) if not UNNAMED_INDEX.fullmatch(name)]
    schema = pyarrow.schema([plain_field(batches.schema.field(place)) for place in kept])
    for field in schema:
        if pyarrow.types.is_interval(field.type) or pyarrow.types.is_union(field.type):
            raise TypeError(f"column {field.name} of {setting} is {field.type}, which pyarrow cannot write. Cast it")
    with pyarrow.parquet.ParquetWriter(file, schema) as writer:
        for batch in batches:
            writer.write_batch(batch.select(kept).cast(schema), row_group_size=ROW_GROUP_ROWS)


def plain_field(field: pa.Field) -> pa.Field:
    """pyarrow cannot write a dictionary of views, which is how polars exports its categories."""
    pyarrow = arrow()
    if pyarrow.types.is_dictionary(field.type) and pyarrow.types.is_string_view(field.type.value_type):
        return field.with_type(pyarrow.dictionary(pyarrow.int32(), pyarrow.string()))
    return field


def read(file: Path) -> pa.Table:
    with arrow().parquet.ParquetFile(file) as parquet:
        return parquet.read()
