"""NOAA's monthly zonal means of SBUV ozone: mixing ratios, or layers in Dobson units.

Each month is its year and number, and then 36 zones. A zone is a line that starts with its
latitude, and then its profile, which runs over as many lines as it needs.
"""

import contextlib
import re
from collections.abc import Iterator

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.catalog.source import Source
from pipeline.messages import InputError, errors_in
from pipeline.read.files import InputFile
from pipeline.read.rules.cells import MISSING, fields_of, lines_of
from pipeline.text import head_text, read_text

LATITUDES = np.arange(-87.5, 90, 5)
LEVELS = (0.5, 0.7, 1, 1.5, 2, 3, 4, 5, 7, 10, 15, 20, 30, 40, 50)  # hPa
# In hPa, as the producer lists them. The first is the surface, and the last layer has no top.
LAYER_BOTTOMS = (1013.25, 64, 41, 25, 16, 10, 6, 4, 2.5, 1.6, 1, 0.64, 0.41)
_ZONE_WIDTHS = {2: 2 + len(LEVELS), 5: 5 + len(LAYER_BOTTOMS)}  # by the length of its first line
_START = re.compile(r"(?m)^(19|20)\d\d \d\d?\n+-87\.50* \d\d?( [\d.]+){0,3}$")


def recognises(head: bytes) -> bool:
    """Whether a file that starts with `head` is SBUV text."""
    lines = lines_of(head_text(head))[:20]
    return _START.search("\n".join(" ".join(fields_of(line)) for line in lines)) is not None


@contextlib.contextmanager
def open_dataset(file: InputFile, source: Source) -> Iterator[xr.Dataset]:
    """Read `file` as `ozone` by latitude and pressure; in Dobson units, also `total_ozone`."""
    text = read_text(file)
    with errors_in(file.name):
        rows = _rows_of_numbers(text)
        if len(rows) < 2 or len(rows[1]) not in _ZONE_WIDTHS:
            raise InputError("its first zone does not start with 2 or 5 numbers, as SBUV's do")
        numbers = np.concatenate(rows)
        per_month = 2 + len(LATITUDES) * _ZONE_WIDTHS[len(rows[1])]
        months = numbers[: len(numbers) // per_month * per_month].reshape(-1, per_month)
        zones = months[:, 2:].reshape(len(months), len(LATITUDES), _ZONE_WIDTHS[len(rows[1])])
        in_place = np.append((zones[..., 0] == LATITUDES).all(axis=1), months.size == numbers.size)
        if not in_place.all():
            raise InputError(
                f"month {np.argmin(in_place) + 1} of the file is cut short, or has a number too "
                "many or too few for the 36 zones of SBUV"
            )
        dataset = _mixing_ratios(zones) if len(rows[1]) == 2 else _layers(zones)
        yield dataset.assign_coords(
            time=("time", 100 * months[:, 0] + months[:, 1], {"units": "YYYYMM"}),
            lat=("lat", LATITUDES, {"units": "degrees_north"}),
        )


def _rows_of_numbers(text: str) -> list[list[float]]:
    rows = []
    for number, line in enumerate(lines_of(text), 1):
        fields = [field for field in fields_of(line) if field]
        if fields and re.match(r"-?[\d.]+$", fields[0]):  # any other line is a title or a footer
            try:
                rows.append([np.nan if MISSING.fullmatch(one) else float(one) for one in fields])
            except ValueError:
                raise InputError(f"line {number} holds more than numbers: {line[:60]!r}") from None
    return rows


def _mixing_ratios(zones: NDArray[np.float64]) -> xr.Dataset:
    attrs = {"long_name": "ozone mixing ratio", "units": "ppmv", "missing_value": [99.0, 999.0]}
    return xr.Dataset(
        {"ozone": (("time", "lat", "pressure"), zones[..., 2:], attrs)},
        {"pressure": ("pressure", np.array(LEVELS), {"units": "hPa"})},
    )


def _layers(zones: NDArray[np.float64]) -> xr.Dataset:
    attrs = {"units": "DU", "missing_value": [999.0, 999.9]}
    layers = attrs | {"long_name": "ozone in the layer", "ancillary_variables": "total_ozone"}
    bottoms = {"units": "hPa", "long_name": "bottom of the layer", "bounds": "pressure_bounds"}
    edges = np.column_stack([LAYER_BOTTOMS, [*LAYER_BOTTOMS[1:], 0]])
    return xr.Dataset(
        {
            "ozone": (("time", "lat", "pressure"), zones[..., 5:], layers),
            "total_ozone": (("time", "lat"), zones[..., 4], attrs | {"long_name": "total ozone"}),
            "pressure_bounds": (("pressure", "bounds"), edges),
        },
        {"pressure": ("pressure", np.array(LAYER_BOTTOMS), bottoms)},
    )
