"""How the trends, the inputs, the settings and the software of two products differ."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from dlm.arrays import Bools, Floats
from pipeline.fitting.variables import Status
from pipeline.report.axes import cell_labels
from pipeline.report.comparison.cells import in_common
from pipeline.report.reading import cell_dims, names_along, settings_of

MOST_LISTED = 1000  # changes; the counts are of all
# The error of a posterior mean in its own sd, from sampling and from an optimiser's tolerance.
NUMERICAL_ERROR = {"mcmc": 0.05, "mle": 1e-3, "fixed": 1e-7}
# A shift beyond so many of those errors does not come by chance even in a million cells, since
# the sampler's own error is about half of its stated bound.
BEYOND_CHANCE = 3.0


@dataclass(frozen=True, kw_only=True)
class Comparison:
    facts: dict[str, Any]  # as JSON
    cells: xr.Dataset  # the new product, with only the cells and periods that the old one has too
    shifts: Floats  # (period, cell): new less old, in sd
    moved: Bools  # likewise


def compare(old: xr.Dataset, new: xr.Dataset) -> Comparison:
    """Compare the `trend` of every period and cell that both products have."""
    before, after = in_common(old, new)
    dims = cell_dims(after)

    def both(name: str) -> Floats:
        tables = [each[name].transpose(..., *dims).to_numpy() for each in (before, after)]
        return np.reshape(tables, (2, -1, after["status"].size))

    trends, sds, status = both("trend"), both("trend_sd"), both("status")[:, 0]
    with np.errstate(invalid="ignore", divide="ignore"):
        shifts = (trends[1] - trends[0]) / np.sqrt((sds**2).mean(axis=0))
    chance = BEYOND_CHANCE * math.hypot(
        *(NUMERICAL_ERROR[each.attrs["method"]] for each in (old, new))
    )
    known, significant = np.isfinite(trends.sum(axis=0)), both("trend_significant") == 1
    marks = {
        "moved": np.abs(shifts) > chance,
        "changed_sign": trends.prod(axis=0) < 0,
        "changed_significance": known & (significant[0] != significant[1]),
    }
    periods = names_along(after, "period")
    is_changed = np.any(list(marks.values()), axis=0)
    is_changed[0] |= status[0] != status[1]
    # The cells that changed status come first, and then the largest shifts.
    rows, cells = np.nonzero(is_changed)
    weights = np.where(status[0] != status[1], np.inf, 0)[cells] + np.nan_to_num(
        abs(shifts[rows, cells])
    )
    chosen = np.argsort(-weights, kind="stable")[:MOST_LISTED]
    changes = [
        {
            "cell": label,
            "period": periods[row],
            "old": _number(trends[0, row, cell]),
            "new": _number(trends[1, row, cell]),
            "shift_sd": _number(shifts[row, cell]),
            **{name: bool(mark[row, cell]) for name, mark in marks.items()},
            "status": [Status(int(each)).name for each in status[:, cell]],
        }
        for label, row, cell in zip(
            cell_labels(after, cells[chosen]), rows[chosen], cells[chosen], strict=True
        )
    ]
    facts = {
        **_provenance(old, new),
        "units": new["trend"].attrs.get("units"),
        "cells": {
            "compared": after["status"].size,
            "added": new["status"].size - after["status"].size,
            "removed": old["status"].size - after["status"].size,
            "changed_status": int((status[0] != status[1]).sum()),
        },
        "monte_carlo_limit_sd": float(chance),
        "periods": {
            name: {
                "compared": int(known[row].sum()),
                **{key: int(mark[row].sum()) for key, mark in marks.items()},
                "largest_shift_sd": _number(np.nan_to_num(np.abs(shifts[row])).max()),
            }
            for row, name in enumerate(periods)
        },
        "n_changes": len(cells),
        "changes": changes,
    }
    return Comparison(facts=facts, cells=after, shifts=shifts, moved=marks["moved"])


def _number(value: Any) -> float | None:
    return float(value) if np.isfinite(value) else None


def _provenance(old: xr.Dataset, new: xr.Dataset) -> dict[str, Any]:
    was, now = (json.loads(each.attrs.get("input_checksums", "{}")) for each in (old, new))
    versions = (json.loads(each.attrs.get("versions", "{}")) for each in (old, new))
    return {
        "created": [each.attrs.get("date_created") for each in (old, new)],
        "span": [[str(t)[:10] for t in each["time"].to_numpy()[[0, -1]]] for each in (old, new)],
        "inputs": {
            "added": [name for name in now if name not in was],
            "removed": [name for name in was if name not in now],
            "changed": [name for name in now if was.get(name, now[name]) != now[name]],
        },
        "settings": dict(_differences(settings_of(old), settings_of(new))),
        "versions": dict(_differences(*versions)),
    }


def _differences(old: Any, new: Any, path: str = "") -> Iterator[tuple[str, list[Any]]]:
    """Yield each key that differs, by its dotted name. An absent key counts as unset."""
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        for key in {**old, **new}:
            yield from _differences(old.get(key), new.get(key), f"{path}.{key}".lstrip("."))
    elif old != new and not all(each in (None, [], {}) for each in (old, new)):
        yield path, [old, new]
