"""Why rows of a table share a time, and the key that tells them apart."""

import functools
import json
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.messages import name_some
from pipeline.read.rules.overlaps import MOSTLY
from pipeline.read.tables.table import Table

MOST_CHOICES = 12


def repeats_advice(table: Table, days: NDArray[np.float64], names: list[str]) -> str | None:
    """Return the remedy if the rows of `table`, dated `days`, hold several series.

    `names` are the columns that could tell those apart. None means that any repeats are just
    copies, which `overlap` may choose between.
    """
    codes = pd.factorize(days)[0]
    if table.station:
        codes = _joined(codes, table.columns[table.station])
    n_rows, n_epochs = len(codes), codes.max() + 1
    if n_epochs == n_rows:
        return None
    others = {name: table.columns[name] for name in names if name in table.columns}
    distinct = {name: list(dict.fromkeys(column)) for name, column in others.items()}
    n_different = functools.reduce(_joined, others.values(), codes).max() + 1
    # A handful of repeats is told apart by nearly any column, the values' own included.
    if n_different - n_epochs < max(2, 0.05 * n_epochs):
        return None
    labels = [name for name in others if 1 < len(distinct[name]) <= n_rows / 2]
    labels.sort(key=lambda name: len(distinct[name]))
    for name in labels if len(others) > 1 else ():
        if _joined(codes, others[name]).max() + 1 >= 0.99 * n_different:
            advice = (
                f"the column {name} tells its rows apart; {select_advice(name, distinct[name])}"
            )
            as_stations = f", or `station_column: {_typed(name)}` if those are stations"
            return advice if table.station else advice + as_stations
    if n_epochs > MOSTLY * n_rows:
        return None
    return (
        "most of its times repeat, so it seems to hold several series, or its time was not found; "
        "set `select: {COLUMN: VALUE}`, `station_column` or `time: {name: ...}`"
    )


def select_advice(name: str, held: Sequence[str]) -> str:
    """Return the `select` to paste for the column `name`, which holds the values `held`."""
    choices = name_some(held, MOST_CHOICES)
    return f"choose one of {choices} with `select: {{{_typed(name)}: {_typed(held[0])}}}`"


def _typed(text: str) -> str:
    return text if re.fullmatch(r"\w[\w .-]*", text) else json.dumps(text, ensure_ascii=False)


def _joined(codes: NDArray[np.intp], column: Sequence[str]) -> NDArray[np.intp]:
    """Number the distinct pairs of one of `codes` and a cell of `column`."""
    own, distinct = pd.factorize(np.array(column, dtype=object))
    return pd.factorize(codes * len(distinct) + own)[0]
