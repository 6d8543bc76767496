"""A query's rows in frames of plain types."""

from collections.abc import Iterator

import duckdb
import polars as pl

_BATCH_ROWS = 100_000


def batches(relation: duckdb.DuckDBPyRelation, keep_nested: bool = False) -> Iterator[pl.DataFrame]:
    """The rows in frames, at least one, of types that every format has. Others become text."""
    plain = ("boolean", "tinyint", "smallint", "integer", "bigint", "double", "float", "date", "timestamp")
    nested = ("list", "array", "struct") if keep_nested else ()
    columns = []
    for name, dtype in zip(relation.columns, relation.types, strict=True):
        quoted = '"' + name.replace('"', '""') + '"'
        if dtype.id.removeprefix("u") in (*plain, *nested):
            columns.append(quoted)
        else:
            kind = {"hugeint": "bigint", "decimal": "double"}.get(dtype.id, "varchar")
            columns.append(f"{quoted}::{kind} as {quoted}")
    reader = relation.project(", ".join(columns)).to_arrow_reader(_BATCH_ROWS)
    yield pl.DataFrame(reader.schema.empty_table())
    for batch in reader:
        yield pl.DataFrame(batch).fill_nan(None)
