"""The uncertainty of an instrument's drift, for each cell."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pipeline.collection import Collection
from pipeline.messages import InputError, suggestion

OTHERS = "default"  # among names of cells: all the rest


def with_drift(
    collection: Collection, stated: float | str | Mapping[str, float] | None
) -> Collection:
    """Apply the catalog's `drift_uncertainty`. A variable that it names has been read already."""
    if stated is None:
        return collection
    if isinstance(stated, Mapping):
        drift = _by_name(collection, stated)
    elif not isinstance(stated, str):
        drift = np.full(collection.n_cells, stated)
    elif collection.drift is not None:
        drift = collection.drift
    else:
        raise InputError(
            f"`drift_uncertainty`: a network has no variable `{stated}`; give a number, or one for "
            f"each station, as in {{NAME: 0.1, {OTHERS}: 0.2}}"
        )
    if (count := int((collection.observed.cells & ~(np.isfinite(drift) & (drift >= 0))).sum())) > 0:
        raise InputError(
            f"`drift_uncertainty` is missing or negative in {count:,} cells that have data; "
            "give each a standard deviation, which may be 0"
        )
    return replace(collection, drift=drift)


def require_yearly(name: str, stated: str | None, of_data: str | None) -> None:
    """Refuse the variable `name` if its `stated` units are not the data's, a year."""
    rest = re.sub(r"\s*((/|per )\s*(year|yr|a)|[ .](year|yr|a)\^?-1)$", "", stated or "")
    if stated and (rest == stated or (of_data and rest.strip("()") != of_data)):
        raise InputError(
            f"`drift_uncertainty`: `{name}` is in {stated}; convert it to "
            f"{of_data or 'the units of the data'} year-1"
        )


def _by_name(collection: Collection, stated: Mapping[str, float]) -> np.ndarray:
    geometry, names, known = collection.geometry, stated.keys() - {OTHERS}, list[str]()
    for axis, dim in enumerate(collection.sizes):
        for label in (name for name in (f"{dim}_name", dim) if name in geometry.variables):
            own = [
                f"{x:g}" if isinstance(x, float) else str(x)
                for x in geometry[label].values.tolist()
            ]
            if names <= set(own):
                drift = np.array([stated.get(name, stated.get(OTHERS, np.nan)) for name in own])
                return drift[np.indices(list(collection.sizes.values()))[axis].ravel()]
            known += own
    stray = min(names - set(known) or names, default=OTHERS)
    raise InputError(
        f"`drift_uncertainty`: the names must be those of one dimension, and `{stray}` is "
        f"not{suggestion(stray, known)}"
    )
