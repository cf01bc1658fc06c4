"""Parquet, through pyarrow. Its columns follow the rules of any other table."""

from typing import Any

from pipeline.catalog.source import Source
from pipeline.messages import InputError, errors_in
from pipeline.read.files import InputFile
from pipeline.read.formats.extras import damage_as_refusal, extra_module
from pipeline.read.tables.reading import MAX_LINES, named_table
from pipeline.read.tables.table import Cells, Table


def recognises(head: bytes) -> bool:
    """Whether a file that starts with `head` is Parquet."""
    return head.startswith(b"PAR1") and not head[:16].decode("latin-1").isprintable()


def read_table(file: InputFile, source: Source) -> Table:
    """Read the columns of `file` that hold one value a row; `source` may rename them."""
    with errors_in(file.name):
        parquet = extra_module("pyarrow.parquet", "parquet")
        with damage_as_refusal("Parquet"), parquet.ParquetFile(file.local) as opened:
            n_rows = opened.metadata.num_rows
            if not 0 < n_rows <= MAX_LINES:
                raise InputError(f"it has {n_rows:,} rows, and a table may have 1 to {MAX_LINES:,}")
            stored = opened.read()
            columns = {
                name: _cells(column)
                for name, column in zip(stored.column_names, stored.columns, strict=True)
                if not column.type.num_fields and "binary" not in str(column.type)
            }
        # pandas stores an index that has no name under this one.
        header = ["" if name.startswith("__index_level_") else name for name in columns]
        found = Cells(header=header, columns=list(columns.values()), lines=range(1, n_rows + 1))
        return named_table(found, source.model_copy(update={"decimal": "."}), ",")


def _cells(column: Any) -> list[str]:
    if getattr(column.type, "tz", None):  # as text these keep their zone's offset
        return [stamp.isoformat() if stamp else "" for stamp in column.to_pylist()]
    if str(column.type) in ("float", "halffloat"):
        column = column.cast("double")  # so that the text holds the very number that was stored
    return column.cast("string").fill_null("").to_pylist()
