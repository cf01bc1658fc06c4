"""One random record, written as a grid, a network and three kinds of table, reads the same."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from tests.pipeline.reading.support import dates, read_path, write_netcdf

NAMES = ["ALFA", "BRAVO", "CHARLIE"]
# Spellings of a unit, with its size in the first of its family.
FAMILIES = [
    {"m": 1, "metres": 1, "M": 1, "cm": 1e-2, "mm": 1e-3, "km": 1e3},
    {"ppm": 1, "ppmv": 1, "PPB": 1e-3, "ppbv": 1e-3},
    {"Pa": 1, "hPa": 100, "mbar": 100},
]


@dataclass
class Record:
    rng: np.random.Generator
    days: np.ndarray
    values: np.ndarray  # (time, station), NaN in the gaps
    errors: np.ndarray  # in the units of the values
    units: str
    stated_errors: np.ndarray
    error_units: str

    def any_case(self, word):
        return self.rng.choice([word.lower(), word.upper(), word.title()]).item()

    def cell(self, number):
        gaps = ["", "NA", "NaN", "-999", "#N/A", "null"]
        return self.rng.choice(gaps).item() if np.isnan(number) else repr(float(number))


def random_record(seed):
    rng = np.random.default_rng(seed)
    steps = np.flatnonzero(rng.random(60) > 0.15)
    days = (np.datetime64("2001-03", rng.choice(["D", "M"]).item()) + steps).astype("M8[D]")
    values = np.round(rng.normal(50, 10, (len(days), len(NAMES))), 3)
    values[1:-1][rng.random(values[1:-1].shape) < 0.2] = np.nan
    stated = np.round(rng.uniform(1, 9, values.shape), 2)
    family = FAMILIES[rng.integers(len(FAMILIES))]
    units, error_units = rng.choice(list(family)).item(), rng.choice([*family, "%"]).item()
    factor = values / 100 if error_units == "%" else family[error_units] / family[units]
    errors = np.where(np.isnan(values), np.nan, stated * factor)
    return Record(rng, days, values, errors, units, stated, error_units)


def as_netcdf(record, path, cells, others):
    def described(units):
        return {record.any_case("units"): units}

    time = {record.any_case("units"): "days since 1970-01-01"}
    filled = np.where(np.isnan(record.values), -999, record.values)
    return write_netcdf(path, others | {
        "time": ("time", record.days.astype(float), time),
        record.any_case("height"): (f"time {cells}", filled, described(record.units)),
        record.any_case("sd"): (
            f"{cells} time", record.stated_errors.T, described(record.error_units)
        ),
    })  # fmt: skip


def as_grid(record, folder):
    latitudes = {"lat": ("lat", [10.0, 20.0, 30.0], {"units": "degrees_north"})}
    return [(as_netcdf(record, folder / "grid.nc", "lat", latitudes), {})]


def as_network(record, folder):
    names = {"name": ("station", NAMES, {"cf_role": "timeseries_id"})}
    return [(as_netcdf(record, folder / "network.nc", "station", names), {})]


def write_table(record, path, header, rows):
    delimiter = record.rng.choice([",", ";", "\t"]).item()
    path.write_text("".join(delimiter.join(row) + "\n" for row in [header, *rows]))
    return path


def headings(record, value="height", error="sd"):
    return [f"{value} ({record.units})", f"{error} [{record.error_units}]"]


def cells_at(record, epoch, station):
    return [record.cell(each[epoch, station]) for each in (record.values, record.stated_errors)]


def as_long_table(record, folder):
    header = [record.any_case("station"), record.any_case("date")]
    header += headings(record, record.any_case("height"), record.any_case("sd"))
    rows = [
        [name, str(day), *cells_at(record, epoch, station)]
        for station, name in enumerate(NAMES)
        for epoch, day in enumerate(record.days)
    ]
    return [(write_table(record, folder / "long.csv", header, rows), {})]


def as_wide_table(record, folder):
    header = ["date", *(each for name in NAMES for each in headings(record, name, f"{name}_sd"))]
    rows = [
        [str(day), *(cell for at in range(len(NAMES)) for cell in cells_at(record, epoch, at))]
        for epoch, day in enumerate(record.days)
    ]
    keys = {"wide": True, "variable": None, "uncertainty": "_sd"}
    return [(write_table(record, folder / "wide.csv", header, rows), keys)]


def as_lone_tables(record, folder):
    tables = []
    for station, name in enumerate(NAMES):
        header = ["date", *headings(record, record.any_case("height"), record.any_case("sd"))]
        rows = [[str(day), *cells_at(record, at, station)] for at, day in enumerate(record.days)]
        tables.append((write_table(record, folder / f"{name}.csv", header, rows), {}))
    return tables


@pytest.mark.parametrize("seed", range(25))
def test_every_road_gives_the_numbers_that_were_written(tmp_path, seed):
    record = random_record(seed)
    for write in (as_grid, as_network, as_long_table, as_wide_table, as_lone_tables):
        values, errors = [], []
        for path, own in write(record, tmp_path):
            keys = {"variable": record.any_case("height"), "uncertainty": record.any_case("sd")}
            found = read_path(path, missing=-999, **keys | own)
            assert found.units == record.units, path.name
            index = pd.Index(dates(found.timeline))
            values.append(pd.DataFrame(found.values.read(), index))
            errors.append(pd.DataFrame(found.uncertainties.read(), index))
        values, errors = (
            pd.concat(each, axis=1).reindex(record.days.astype(str)).to_numpy()
            for each in (values, errors)
        )
        np.testing.assert_array_equal(values, record.values, write.__name__)
        observed = ~np.isnan(values)
        np.testing.assert_allclose(
            errors[observed], record.errors[observed], rtol=1e-12, err_msg=write.__name__
        )
