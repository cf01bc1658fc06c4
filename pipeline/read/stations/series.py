"""The values of a record, by the same rules as those of a grid."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.catalog.network import NetworkSource
from pipeline.read.rules.decoding import Decoding
from pipeline.read.rules.measured import Measured
from pipeline.read.rules.packing import unpack
from pipeline.read.rules.sentinels import SentinelWatch
from pipeline.read.rules.units import common_units
from pipeline.read.rules.values import load
from pipeline.read.stations.record import Record


def with_series(
    record: Record,
    dataset: xr.Dataset,
    series: Sequence[Measured],
    source: NetworkSource,
    dims: Sequence[Hashable] = ("time",),
) -> Record:
    """Return `record` with a column for each of `series`, read from `dataset` as `source` says.

    The variables are flattened over `dims`, in that order.
    """
    sizes = {dim: dataset.sizes[dim] for dim in dims}

    def column(
        name: str, decoding: Decoding, watch: SentinelWatch | None = None
    ) -> NDArray[np.float64]:
        stored = dataset.variables[name]
        values = unpack(load(stored), decoding.attrs, source.missing, watch)
        return xr.Variable(stored.dims, values).set_dims(sizes).to_numpy().ravel()

    values, sds, notices = [], [], list(record.notices)
    for one in series:
        watch = SentinelWatch()
        values.append(column(one.name, one.decoding, watch))
        if one.uncertainty:
            stated = column(one.uncertainty, one.uncertainty_decoding)
            sds.append(one.scaling.applied(stated, values[-1]))
        notices += [*one.notices, *watch.notices(one.name)]
    units, _ = common_units(((one.units, one.name) for one in series), None)
    return replace(
        record,
        values=np.column_stack(values),
        uncertainties=np.column_stack(sds) if sds else None,
        units=units,
        codes=series[0].decoding.codes,
        notices=tuple(notices),
    )
