"""Do the defaults' intervals hold outside their model?  python -m benchmarks.honesty"""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks import records
from benchmarks.support import SHARED, hardware
from benchmarks.trees import CHECKOUT, released, trendmap_in
from dlm.companions.midas import midas

DATA = SHARED / "data"
BEND = 0.004  # the true acceleration, a year squared
Rows = Iterator[tuple[str, str]]  # what was tested, and the result


@dataclass(frozen=True)
class Trial:
    """Runs `trendmap fit` with the code of one tree."""

    tree: Path
    folder: Path
    share: float  # of the usual numbers of series
    workers: int

    def fit(self, data: xr.DataArray | list[Path], *options: str, fields: str = "") -> xr.Dataset:
        if isinstance(data, xr.DataArray):
            data.to_netcdf(self.folder / "in.nc")
            data = [self.folder / "in.nc"]
        output = ["--set", f"output: {{fields: [{fields}]}}", "-o", self.folder / "out.nc"]
        trendmap_in(self.tree, "fit", *data, *options, *output, "--workers", self.workers)
        return xr.load_dataset(self.folder / "out.nc").isel(period=0)

    def many(self, make: Callable[[records.Rng], np.ndarray], count: int) -> list[np.ndarray]:
        rng = np.random.default_rng(count)
        return [make(rng) for _ in range(round(self.share * count))]


def holds(product: xr.Dataset, truth: float, name: str = "trend") -> xr.DataArray:
    """Return 100 where the interval holds the truth, and 0 where it does not."""
    inside = (product[f"{name}_lower"] <= truth) & (truth <= product[f"{name}_upper"])
    return 100 * inside.where(product[name].notnull())


def cover(product: xr.Dataset, truth: float) -> str:
    names = [name for name in ("trend", "linear_trend") if name in product]
    return "; ".join(f"{holds(product, truth, name).mean():.1f} %" for name in names)


def control_runs(trial: Trial) -> Rows:
    for model in ("climate", "grace"):
        for name, read in (("ocean", records.ocean_control), ("surface", records.surface_control)):
            product = trial.fit(read(DATA / "control"), "--model", model, fields="decadal_change")
            false = [100 - holds(product, 0, key).mean() for key in ("trend", "decadal_change")]
            what = f"`{model}`, {product.status.size} {name} pieces: false trends; decadal changes"
            yield what, "{:.1f} %; {:.1f} %".format(*false)


def long_memory(trial: Trial) -> Rows:
    noises = {
        f"ARFIMA, d = {d}": partial(records.fractional_noise, d=d) for d in (0, 0.1, 0.2, 0.3, 0.4)
    }
    noises["AR(1) processes of weeks, 2 and 15 years"] = records.ocean_noise  # type: ignore[assignment]
    series = [trial.many(noise, 400) for noise in noises.values()]
    product = trial.fit(records.on_a_line([each for part in series for each in part]))
    for name, cells in zip(noises, np.split(product.cell.values, len(noises)), strict=True):
        yield (
            f"cover of `trend`; `linear_trend`: {name}",
            cover(product.sel(cell=cells), records.RISE),
        )
    product = trial.fit(records.on_a_line(series[3][::2] + series[4][::2]), "--model", "grace")
    yield "the same for `grace`: d = 0.3 and 0.4", cover(product, records.RISE)


def price(trial: Trial) -> Rows:
    product = trial.fit(records.on_a_line(trial.many(records.red_noise, 500)))
    width, detected = (product.trend_upper - product.trend_lower).mean(), product.trend_lower > 0
    yield "a line and AR(1): width; detected", f"{width:.4f}; {100 * detected.mean():.0f} %"


def from_the_model(trial: Trial) -> Rows:
    drawn = trial.many(records.from_the_model, 1000)
    product = trial.fit(records.as_array(np.array([series for series, _ in drawn])))
    truth = xr.DataArray([trend for _, trend in drawn], dims="cell")
    yield "cover on series from today's `climate`", f"{holds(product, truth).mean():.1f} %"


def assessments(trial: Trial) -> Rows:
    noises = trial.many(records.red_noise, 500) + trial.many(records.ocean_noise, 501)
    bent = records.on_a_line(noises) + BEND / 2 * records.YEARS**2
    is_released = trial.tree != CHECKOUT  # It has none of these.
    found = "" if is_released else f"{holds(trial.fit(bent), BEND, 'acceleration').mean():.1f} %"
    yield "cover of `acceleration`, under short and long memory", found
    for key, make in (("ensemble", records.realisations), ("records", records.overlapping_records)):
        data = make(np.random.default_rng(1), round(400 * trial.share))
        if not is_released:
            found = cover(trial.fit(data, "--set", f"{key}: member"), records.RISE)
        yield f"cover of `trend`; `linear_trend`: `{key}`", found


def flags(trial: Trial) -> Rows:
    """A flag is worth reading if the cells without one can be trusted."""
    for name, noise in records.FAULTY_NOISES.items():
        product = trial.fit(records.on_a_line(trial.many(noise, 300)))
        inside, is_flagged = holds(product, records.RISE), product.misfit > 0
        covers = [inside[which] for which in (is_flagged, ~is_flagged)]
        shown = [f"{each.mean():.0f} %" if each.size >= 20 else "too few" for each in covers]
        what = f"{name}: flagged; cover of those; of the others"
        yield what, "; ".join([f"{is_flagged.mean():.0%}".replace("%", " %"), *shown])


def hidden_offsets(trial: Trial) -> Rows:
    stations = [trial.many(partial(records.station, offsets=k), 100) for k in range(4)]
    data = records.as_array(np.vstack(stations), "D", "mm")
    product = trial.fit(data, "--model", "gnss")
    years = np.arange(records.DAYS) / 365.25
    robust = np.array([midas(years, each, 1 / 365.25, []).mean for each in data.values])
    for offsets, cells in enumerate(np.split(product.cell.values, 4)):
        part, peer = (
            product.sel(cell=cells),
            np.sqrt(np.mean((robust[cells] - records.VELOCITY) ** 2)),
        )
        error = np.sqrt(((part.trend - records.VELOCITY) ** 2).mean())
        what = f"{offsets} hidden offsets: rms error in mm/yr (MIDAS: {peer:.2f}); cover"
        yield what, f"{error:.2f}; {holds(part, records.VELOCITY).mean():.0f} %"


def cascadia(trial: Trial) -> Rows:
    product = trial.fit(sorted(DATA.glob("gnss/cascadia/*.csv")), "--model", "gnss")
    ours = (
        product[["trend", "trend_sd"]].to_dataframe().set_index(["station_name", "component_name"])
    )
    table = pd.read_csv(SHARED / "reference/cascadia.csv").join(ours, ["station", "component"])
    miss = (table.trend - table.hector).abs()
    within = (miss < 2 * table.trend_sd).sum()
    what = "Cascadia with no list: within 2 sd of Hector with the list; median miss in mm/yr"
    yield what, f"{within} of {len(table)}; {miss.median():.3f}"


def gauges(trial: Trial) -> Rows:
    product = trial.fit(sorted(DATA.glob("stations/*.rlrdata")))
    yield "tide gauges flagged", f"{(product.misfit > 0).sum():d} of {product.misfit.size}"


def ersst(trial: Trial) -> Rows:
    files = sorted(DATA.glob("climate/ersst_v3b/*.nc"))
    status = trial.fit(files, "--variable", "sst").status
    yield (
        "varying ERSST cells that converge",
        f"{(status == 0).sum():,} of {status.isin([0, 4, 5]).sum():,}",
    )


TESTS = (
    control_runs,
    long_memory,
    price,
    from_the_model,
    assessments,
    flags,
    hidden_offsets,
    cascadia,
    gauges,
    ersst,
)


def main() -> None:
    names = [test.__name__ for test in TESTS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    parser.add_argument("--share", type=float, default=1.0, help="of the simulated series")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--alone", action="store_true", help="without the release")
    options = parser.parse_args()
    trees = [CHECKOUT] if options.alone else [released(), CHECKOUT]
    print(hardware(), "\n\n| test |", "released |" * (len(trees) - 1), "today |")
    print("|---" * (len(trees) + 1) + "|")
    with tempfile.TemporaryDirectory() as folder:
        trials = [Trial(tree, Path(folder), options.share, options.workers) for tree in trees]
        for test in (test for test in TESTS if test.__name__ in options.only):
            for rows in zip(*(list(test(trial)) for trial in trials), strict=True):
                print(
                    "|", " | ".join([rows[0][0], *(result for _, result in rows)]), "|", flush=True
                )


if __name__ == "__main__":
    main()
