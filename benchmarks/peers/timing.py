"""Other software on the same series. Each function checks the answer, and returns the time."""

import json
import re
import time
from pathlib import Path

import numpy as np
import pymannkendall

from benchmarks import records
from benchmarks.support import SHARED, cpu_of, require
from dlm.arrays import Floats

HERE = Path(__file__).parent
HECTOR_CONTROL = """DataFile {}.mom
DataDirectory ./
OutputFile {}.mom
interpolate no
PhysicalUnit mm
ScaleFactor 1.0
periodicsignals 365.25 182.625
estimateoffsets yes
NoiseModels GGM White
GGM_1mphi 6.9e-06
useRMLE yes
"""


def lotus(python: str, values: Floats, our_early_trends: Floats, folder: Path) -> float:
    np.savez(folder / "cells.npz", values=values)
    proxies = SHARED / "data/proxies/pred_baseline_pwlt.csv"
    seconds, early = json.loads(
        cpu_of(python, HERE / "lotus_cells.py", folder / "cells.npz", proxies)[1]
    )
    require(np.corrcoef(early, our_early_trends)[0, 1] > 0.95, "LOTUS has other trends")
    return seconds


def rbeast(python: str, series: Floats, folder: Path) -> float:
    np.save(folder / "series.npy", series)
    said = cpu_of(python, HERE / "rbeast_series.py", folder / "series.npy")[1]
    seconds, trends = json.loads(said.splitlines()[-1])
    require(abs(np.mean(trends) / records.RISE - 1) < 0.2, "Rbeast has other trends")
    return seconds


def mann_kendall(series: Floats) -> float:
    started = time.process_time()
    slopes = [12 * pymannkendall.original_test(each).slope for each in series]
    seconds = (time.process_time() - started) / len(series)
    require(abs(np.mean(slopes) / records.RISE - 1) < 0.2, "pymannkendall has other trends")
    return seconds


def hector(programs: Path, station: Floats, folder: Path) -> float:
    """Return the seconds of its search and its fit for all components, less its start-up."""
    (folder / "findoffsets.ctl").write_text(HECTOR_CONTROL.format("raw", "searched"))
    (folder / "estimatetrend.ctl").write_text(HECTOR_CONTROL.format("searched", "fitted"))
    seconds = 0.0
    for values in station:
        table = np.c_[47892 + np.arange(len(values)), values]
        np.savetxt(folder / "raw.mom", table, "%.5f", header="sampling period 1.0")
        for name in ("findoffsets", "estimatetrend"):
            cpu, said = cpu_of(programs / name, cwd=folder)
            seconds += min(cpu, float(re.findall(r"--- +([\d.]+) s", said)[-1]))
        found = json.loads((folder / "estimatetrend.json").read_text())
        require(abs(found["trend"] - records.VELOCITY) < 1.5, "Hector has another velocity")
    return seconds
