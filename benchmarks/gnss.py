"""A GNSS component beside Hector, and how cost grows with length.  python -m benchmarks.gnss"""

import argparse
import json
import re
import tempfile
import tracemalloc
import warnings
from pathlib import Path
from statistics import median

import numpy as np
import xarray as xr

import trendmap
from benchmarks.calibration import flicker_noise
from benchmarks.support import cpu_of, hardware, require, side_by_side

CONTROL = """DataFile series.mom
DataDirectory ./
OutputFile fitted.mom
interpolate no
PhysicalUnit mm
ScaleFactor 1.0
periodicsignals 365.25 182.625
estimateoffsets yes
NoiseModels GGM White
GGM_1mphi 6.9e-06
useRMLE yes
"""


def component(days: int) -> xr.DataArray:
    """Flicker plus white noise, with one day in twenty missing."""
    rng, day = np.random.default_rng(days), np.arange(days)
    y = 5 * day / 365.25 + flicker_noise(days, rng) + rng.standard_normal(days)
    y[1:-1][rng.random(days - 2) < 0.05] = np.nan
    return xr.DataArray(
        y, {"time": np.datetime64("1995-01-01T12") + 24 * day}, attrs={"units": "mm"}
    )


def beside_hector(program: str) -> None:
    data = component(5000)
    with tempfile.TemporaryDirectory() as name:
        folder, seen = Path(name), np.flatnonzero(data.notnull())
        np.savetxt(
            folder / "series.mom",
            np.c_[49718 + seen, data[seen]],
            "%.5f",
            header="sampling period 1.0",
        )
        (folder / "estimatetrend.ctl").write_text(CONTROL)
        runs = [cpu_of(program, cwd=folder) for _ in range(3)]
        found = json.loads((folder / "estimatetrend.json").read_text())
    product = trendmap.fit(data, model="gnss")
    trend, sd = product.trend.item(), product.trend_sd.item()
    require(abs(found["trend"] - trend) < 0.5 * sd, "Hector has another velocity")
    ours = side_by_side({"": lambda: trendmap.fit(data, model="gnss")}, 5)[""]
    whole = median(seconds for seconds, _ in runs)
    own = median(float(re.findall(r"--- +([\d.]+) s", text)[-1]) for _, text in runs)
    print(
        f"5,000 days: trendmap {ours:.2f} s, {trend:.3f} ± {sd:.3f} mm/yr. Hector {whole:.2f} s "
        f"({own:.2f} s by its own clock, without start-up), {found['trend']:.3f} ± "
        f"{found['trend_sigma']:.3f} mm/yr. Ratio {ours / whole:.3f} ({ours / own:.3f}).\n"
    )


def growth() -> None:
    print("| epochs | CPU seconds | µs an epoch | peak MB | kB an epoch |\n|---|---|---|---|---|")
    for days in (5_000, 12_500, 25_000, 50_000):
        data = component(days)
        seconds = side_by_side({"": lambda data=data: trendmap.fit(data, model="gnss")}, 3)[""]
        tracemalloc.start()
        trendmap.fit(data, model="gnss")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            f"| {days:,} | {seconds:.2f} | {1e6 * seconds / days:.0f} "
            f"| {peak / 1e6:.0f} | {peak / 1e3 / days:.1f} |"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hector", metavar="ESTIMATETREND", help="the program, installed apart")
    hector = parser.parse_args().hector
    warnings.simplefilter("ignore", UserWarning)
    print(hardware(), "\n")
    if hector:
        beside_hector(hector)
    growth()
