"""A simulated ozone record whose truth is known. Nothing in it was observed."""

from dataclasses import replace

import numpy as np
import xarray as xr

from pipeline.catalog.entry import Entry
from pipeline.collection import Collection
from pipeline.read.grids.gridded import read_gridded
from pipeline.read.inputs import from_notebook

SEED = 1987
FIRST_YEAR, YEARS = 1984, 38


def simulated_ozone() -> xr.Dataset:
    rng = np.random.default_rng(SEED)
    months = np.arange(12 * YEARS)
    time = np.datetime64(f"{FIRST_YEAR}-01") + months
    year = xr.DataArray(
        FIRST_YEAR + (months + 0.5) / 12, {"time": time.astype("M8[s]") + 14 * 86400}
    )
    lat, altitude = (
        xr.DataArray(values, {name: (name, values, attributes)})
        for name, values, attributes in (
            (
                "lat",
                np.arange(-55.0, 60, 10),
                {"standard_name": "latitude", "units": "degrees_north"},
            ),
            ("altitude", np.arange(20.0, 52, 4), {"standard_name": "altitude", "units": "km"}),
        )
    )

    def bump(x: xr.DataArray, centre: float, width: float) -> xr.DataArray:
        return xr.apply_ufunc(np.exp, -(((x - centre) / width) ** 2))

    def wave(period: float, phase: float = 0.0) -> xr.DataArray:
        return xr.apply_ufunc(np.cos, 2 * np.pi * (year / period - phase))

    def red_noise(like: xr.DataArray, rho: float) -> xr.DataArray:
        values = rng.standard_normal(like.shape)
        for t in months[1:]:
            values[t] = rho * values[t - 1] + np.sqrt(1 - rho**2) * values[t]
        return like.copy(data=values)

    # Rates in fractions of the mean per year. The slope passes from one to the other through zero.
    poleward, upper = (lat / 55) ** 2, bump(altitude, 41, 8)
    decline = 0.001 + upper * (0.004 + 0.004 * poleward)
    recovery = upper * (0.0025 + 0.002 * poleward) - 0.001 * bump(altitude, 20, 7)
    middle = 1997.5 + 2.5 * poleward + (41 - altitude) / 8
    ramp = 2.5 * xr.apply_ufunc(np.logaddexp, 0, (year - middle) / 2.5)
    mean = (2 + 6.5 * bump(altitude, 34, 11)) * (1 - 0.2 * poleward)
    level = (mean * (1 - decline * (year - 1998) + (decline + recovery) * ramp)).transpose(
        "time", ...
    )

    proxies = {"solar": wave(11, 0.95), "qbo_a": wave(2.35), "qbo_b": wave(2.35, 0.25)}
    proxies = {
        name: np.sqrt(2) * series + 0.3 * red_noise(year, 0.7) for name, series in proxies.items()
    }
    proxies["enso"] = red_noise(year, 0.92)
    proxies = {
        name: (series - series.mean()) / series.std(ddof=1) for name, series in proxies.items()
    }
    tropics = bump(lat, 0, 20)
    variations = (
        0.07 * lat / 55 * wave(1, 0.3)
        + 0.02 * tropics * wave(0.5)
        + 0.007 * upper * proxies["solar"]
        + 0.025
        * tropics
        * (bump(altitude, 24, 6) * proxies["qbo_a"] + bump(altitude, 34, 6) * proxies["qbo_b"])
        - 0.02 * tropics * bump(altitude, 20, 4) * proxies["enso"]
        + 0.015 * red_noise(level, 0.5)
    )
    # A sparse instrument until 2004, a dense one after; and a volcano blinds the lowest levels.
    uncertainty = xr.zeros_like(level) + mean * xr.where(year < 2004.6, 0.012, 0.005)
    ozone = level + mean * variations + uncertainty * red_noise(level, 0.0)
    sampled = level.copy(data=rng.random(level.shape)) > xr.where(year < 2004.6, 0.2, 0.02)
    ozone = ozone.where(sampled & ~((altitude < 26) & (year > 1991.5) & (year < 1993.5)))

    turns = level.argmin("time") < len(months) - 1
    lowest = FIRST_YEAR + (level.argmin("time") + 0.5) / 12
    overall = (level[-1] - level[0]) / float(year[-1] - year[0])
    variables = {
        "ozone": (ozone, "simulated ozone mixing ratio", "ppmv"),
        "ozone_sd": (uncertainty, "its standard deviation", "ppmv"),
        "true_level": (level, "true level of the simulation", "ppmv"),
        "true_trend": (overall, "true trend of the simulation over its whole span", "ppmv year-1"),
        "true_turnaround_year": (lowest.where(turns), "true turnaround of the simulation", "year"),
    }
    labelled = {
        name: array.transpose(..., "altitude", "lat")
        .drop_attrs(deep=False)
        .assign_attrs(long_name=text, units=units)
        for name, (array, text, units) in variables.items()
    }
    return xr.Dataset(
        {**labelled, **{name: series.drop_attrs(deep=False) for name, series in proxies.items()}}
    )


def simulated_collection(entry: Entry) -> Collection:
    """The truth's maps travel with the cells, and so reach the product."""
    dataset = simulated_ozone().set_coords(["true_trend", "true_turnaround_year"])
    source = entry.model_copy(update={"variable": "ozone", "uncertainty": "ozone_sd"})
    collection = read_gridded([from_notebook("the simulation", dataset)], source, None)
    truth = [name for name in collection.geometry.coords if str(name).startswith("true_")]
    notices = (
        "These data are SIMULATED: they say nothing about the real atmosphere.",
        *collection.notices,
    )
    return replace(collection, geometry=collection.geometry.reset_coords(truth), notices=notices)
