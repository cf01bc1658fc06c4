"""Small collections for the tests of screening and averaging."""

import numpy as np
import xarray as xr

from pipeline.collection import Collection
from pipeline.store import CellStore
from pipeline.time.epochs import build_timeline


def days(n, first="2001-01-01"):
    return np.datetime64(first).astype(float) + np.arange(n) + 0.5


def months(n, first="1990-01"):
    return (np.datetime64(first) + np.arange(n)).astype("datetime64[D]").astype(float) + 14


def collection(epochs, values, coords=None, sds=None, geometry=None, sizes=None, **fields):
    """`coords` maps each cell dimension, in order, to its coordinate."""
    coords = coords or {}
    return Collection(
        name="x",
        units="K",
        timeline=build_timeline(epochs)[0],
        sizes=sizes or {dim: len(axis) for dim, axis in coords.items()},
        geometry=xr.Dataset(coords=coords) if geometry is None else geometry,
        values=CellStore.of(np.asarray(values, dtype=float)),
        uncertainties=None if sds is None else CellStore.of(np.asarray(sds, dtype=float)),
        **fields,
    )
