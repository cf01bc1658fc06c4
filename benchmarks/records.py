"""Simulated records with a known trend, and real ones with none."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import fftconvolve, lfilter

from dlm.arrays import Floats

Rng = np.random.Generator
MONTHS, DAYS = 360, 3652
YEARS = (np.arange(MONTHS) + 0.5) / 12
RISE, VELOCITY = 0.05, 5.0  # the true trends of the monthly and the daily records, a year


def as_array(series: Floats, frequency: str = "MS", units: str = "K") -> xr.DataArray:
    """Label a table of shape (series, epoch)."""
    time = pd.date_range("1990-01-01", periods=np.shape(series)[1], freq=frequency)
    coordinates = {"cell": np.arange(len(series)), "time": time}
    return xr.DataArray(series, coordinates, name="x", attrs={"units": units})


def red_noise(rng: Rng, rho: float = 0.5, n: int = MONTHS) -> Floats:
    """AR(1) noise with shocks of 1."""
    return lfilter([1], [1, -rho], rng.standard_normal(n + 1000))[-n:]


def fractional_noise(rng: Rng, d: float, n: int = MONTHS, past: int = 5000) -> Floats:
    """ARFIMA(0, d, 0) with shocks of 1. A d of 0.5 gives flicker noise."""
    lags = np.arange(1, n + past)
    response = np.append(1, np.cumprod((lags - 1 + d) / lags))
    return fftconvolve(rng.standard_normal(n + past), response)[past : past + n]


def ocean_noise(rng: Rng) -> Floats:
    """Weather, and a mixed layer and a deep ocean that remember it for 2 and 15 years."""
    slow = [
        sd * np.sqrt(1 - rho**2) * red_noise(rng, rho) for sd, rho in ((0.6, 0.959), (0.5, 0.994))
    ]
    return red_noise(rng, 0.3) + slow[0] + slow[1]


def _late_floods(rng: Rng) -> Floats:
    noise = red_noise(rng)
    for month in rng.integers(MONTHS - 30, MONTHS - 3, 2):
        noise[month : month + 3] += [15, 8, 4]
    return noise


# Departures from the model. Only some of them harm the interval of a trend.
FAULTY_NOISES: dict[str, Callable[[Rng], Floats]] = {
    "heavy tails": lambda rng: lfilter([1], [1, -0.5], rng.standard_t(3, MONTHS)),
    "a seasonal variance": lambda rng: red_noise(rng) * np.exp(np.cos(2 * np.pi * YEARS)),
    "two late floods": _late_floods,
    "a variance that falls": lambda rng: red_noise(rng) * np.exp(-YEARS / 12),
    "an unlisted step": lambda rng: red_noise(rng) + 8.0 * (rng.uniform(3, 27) < YEARS),
}


def on_a_line(noises: list[Floats]) -> xr.DataArray:
    """Add a season and a rise of `RISE` a year to monthly noises."""
    return as_array(np.array(noises) + RISE * YEARS + 2 * np.cos(2 * np.pi * YEARS))


def from_the_model(rng: Rng) -> tuple[Floats, float]:
    """Return a series whose parts are drawn as `climate` describes them, and its true trend."""
    shocks, white = np.exp(rng.normal(np.log(0.5), 0.7, 2))
    noise = shocks * red_noise(rng, rng.uniform(0, 0.9)) + white * rng.standard_normal(MONTHS)
    size = noise.std()
    slow = size * 1.5 * max(rng.normal(0.25), 0) / np.sqrt(2)
    for rho in np.exp(-1 / np.array([0.6 * MONTHS, 0.6 * MONTHS / 9])):
        noise += slow * np.sqrt(1 - rho**2) * red_noise(rng, rho)
    bend = size * min(1.5 * np.exp(2.5 * rng.standard_normal()), 200) / MONTHS**1.5
    level = bend * rng.standard_normal(MONTHS).cumsum().cumsum()
    trend = (level[-1] - level[0]) / (YEARS[-1] - YEARS[0])
    return level + noise + 2 * np.cos(2 * np.pi * YEARS), trend


def station(rng: Rng, offsets: int, days: int = DAYS) -> Floats:
    """Daily positions in mm: flicker and white noise of 1 each, and offsets of 3 to 10."""
    years = np.arange(days) / 365.25
    positions = VELOCITY * years + 2 * np.cos(2 * np.pi * years) + rng.standard_normal(days)
    positions += fractional_noise(rng, 0.5, days, 0)
    for day in rng.integers(days // 20, days - days // 20, offsets):
        positions[day:] += rng.choice([-1, 1]) * rng.uniform(3, 10)
    return positions


def pieces(series: Floats) -> Floats:
    """Cut monthly series, shaped (..., month), into whole pieces of 30 years."""
    return series[..., : series.shape[-1] // MONTHS * MONTHS].reshape(-1, MONTHS)


def ocean_control(folder: Path) -> xr.DataArray:
    """Pieces of an unforced ocean run: temperature and salinity, global and North Atlantic."""
    run = xr.load_dataset(folder / "PM_MPI-ESM-LR_control_mm.nc", decode_times=False)
    return as_array(
        np.vstack([pieces(run[name].transpose(..., "time").values) for name in ("tos", "sos")])
    )


def surface_control(folder: Path) -> xr.DataArray:
    """Pieces of the global surface temperature in unforced runs of three climate models."""
    runs = [xr.load_dataset(file, decode_times=False) for file in sorted(folder.glob("tim_ts_*"))]
    return as_array(np.vstack([pieces(run["tim_ts_val_glob"].values) for run in runs]))


def realisations(rng: Rng, count: int, members: int = 50) -> xr.DataArray:
    """Records whose error wanders. Their ensemble is as far from each record as the truth is."""
    errors = 0.04 * rng.standard_normal((members + 1, count, MONTHS)).cumsum(axis=-1)
    record = on_a_line([0.3 * red_noise(rng) for _ in range(count)]) + errors[0]
    return record.expand_dims(member=members).copy() + errors[1:]


def overlapping_records(rng: Rng, count: int) -> xr.DataArray:
    """Three instruments in turn, with overlaps of two years, and their own offsets and noises."""
    truth = on_a_line([0.3 * red_noise(rng) for _ in range(count)])
    own = [[sd * red_noise(rng, 0.3) for _ in range(count)] for sd in (0.6, 0.3, 0.2)]
    errors = np.array(own) + rng.normal(0, 2, (3, count, 1))
    for error, start in zip(errors, (0, 112, 224), strict=True):
        error[:, :start] = error[:, start + 136 :] = np.nan
    return truth.expand_dims(member=3).copy() + errors
