"""What a cell costs, beside the release and other software.  python -m benchmarks.speed"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np

import trendmap
from benchmarks import records, workloads
from benchmarks.peers import timing
from benchmarks.support import cpu_of, hardware
from benchmarks.trees import CHECKOUT, released, trendmap_in

Rows = Iterator[tuple[str, float, str, float]]  # what, its cost, beside what, and that one's cost
PEAK = """
import sys, tracemalloc, warnings, xarray, trendmap
warnings.simplefilter("ignore")
data = xarray.load_dataarray(sys.argv[1])
trendmap.fit(data[:2000], model="gnss")
tracemalloc.start()
trendmap.fit(data, model="gnss")
print(tracemalloc.get_traced_memory()[1] / 1e6)
"""


def milliseconds(
    load: workloads.Workload, trees: list[Path], folder: Path, rounds: int
) -> list[float]:
    """The trees take turns, so that a busy machine slows them alike."""
    times = [[load.seconds_a_cell(tree, folder) for tree in trees] for _ in range(rounds)]
    return [1e3 * median(each) for each in zip(*times, strict=True)]


def compiling(folder: Path, options: argparse.Namespace) -> Rows:
    """It comes first, since it also leaves both trees compiled for the other rows."""
    workloads.monthly().few.isel(cell=0).to_netcdf(folder / "one.nc")
    seconds = []
    for k, tree in enumerate((CHECKOUT, released())):
        trendmap_in(tree, "fit", folder / "one.nc")
        cache = {"NUMBA_CACHE_DIR": str(folder / f"numba-{k}")}
        first, second = (trendmap_in(tree, "fit", folder / "one.nc", **cache) for _ in range(2))
        seconds.append(first - second)
    yield "first use, compiling (s)", seconds[0], "the release", seconds[1]


def ozone(folder: Path, options: argparse.Namespace) -> Rows:
    load, what = workloads.gozcards(), "a GOZCARDS cell, `ozone` (ms)"
    ours, theirs = milliseconds(load, [CHECKOUT, released()], folder, options.rounds)
    yield what, ours, "the release", theirs
    if options.lotus:
        product = trendmap.open_product(folder / "out-0/few.nc")
        early = product.regression_trend.sel(period_name="before").to_numpy()
        values = load.few.o3.to_numpy().reshape(-1, early.size)
        yield (
            what,
            ours,
            "lotus-regression",
            1e3 * timing.lotus(options.lotus, values, early.ravel(), folder),
        )


def ersst(folder: Path, options: argparse.Namespace) -> Rows:
    ours, theirs = milliseconds(
        workloads.ersst(12, 4), [CHECKOUT, released()], folder, options.rounds
    )
    yield "an ERSST cell, the default (ms)", ours, "the release", theirs


def fixed(folder: Path, options: argparse.Namespace) -> Rows:
    load = workloads.ersst(3, 1, model=workloads.FIXED)
    ours, theirs = milliseconds(load, [CHECKOUT, released()], folder, options.rounds)
    yield "an ERSST cell, `method: fixed` (ms)", ours, "the release", theirs


def monthly(folder: Path, options: argparse.Namespace) -> Rows:
    load, what = workloads.monthly(), "a 360-month series (ms)"
    (ours,), series = milliseconds(load, [CHECKOUT], folder, options.rounds), load.few.x.to_numpy()
    if options.rbeast:
        yield what, ours, "Rbeast", 1e3 * timing.rbeast(options.rbeast, series, folder)
    yield what, ours, "pymannkendall", 1e3 * timing.mann_kendall(series)


def gnss(folder: Path, options: argparse.Namespace) -> Rows:
    load, what = workloads.stations(), "a GNSS station, with the search (ms)"
    ours, theirs = milliseconds(load, [CHECKOUT, released()], folder, options.rounds)
    yield what, ours, "the release, which has none", theirs
    if options.hector:
        seconds = [timing.hector(options.hector, each, folder) for each in load.few.x.to_numpy()]
        yield what, ours, "Hector with `findoffsets`", 1e3 * float(np.mean(seconds))


def memory(folder: Path, options: argparse.Namespace) -> Rows:
    values = records.station(np.random.default_rng(0), 0, 50_000)
    records.as_array(values[None], "D", "mm")[0].to_netcdf(folder / "long.nc")
    ours, theirs = (
        float(
            cpu_of(sys.executable, "-c", PEAK, folder / "long.nc", cwd=tree, PYTHONPATH=str(tree))[
                1
            ]
        )
        for tree in (CHECKOUT, released())
    )
    yield "memory at 50,000 epochs (MB)", ours, "the release", theirs


PARTS = {part.__name__: part for part in (compiling, ozone, ersst, fixed, monthly, gnss, memory)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lotus", metavar="PYTHON", help="an interpreter with lotus-regression")
    parser.add_argument("--rbeast", metavar="PYTHON", help="an interpreter with Rbeast")
    parser.add_argument("--hector", metavar="DIR", type=Path, help="the folder of its programs")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--rounds", type=int, default=1, help="of which the median is taken")
    options = parser.parse_args()
    print(
        hardware(), "\n\n| what | today | beside | that | that over today |\n|---|---|---|---|---|"
    )
    for name in options.only:
        with tempfile.TemporaryDirectory() as folder:
            for what, ours, beside, theirs in PARTS[name](Path(folder), options):
                print(
                    f"| {what} | {ours:.4g} | {beside} | {theirs:.4g} | {theirs / ours:.2f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
