"""What a likelihood and a whole cell cost, beside other software.  python -m benchmarks.speed"""

import argparse
import json
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
import xarray as xr
import yaml
from threadpoolctl import threadpool_limits

import dlm
import trendmap
from benchmarks.peers.statsmodels_ozone import Peer, matrices
from benchmarks.support import SHARED, TRENDMAP, cpu_of, hardware, require, side_by_side
from dlm.likelihood import Likelihood
from pipeline.catalog.file import load_catalog
from pipeline.fitting.cell import Series, fit_cell
from pipeline.job import Job, load_job

PEERS = Path(__file__).parent / "peers"
CELL = 93  # 4.6 hPa, 35 N
COPIES = 5  # of the grid, so that the cost of more cells stands out from that of starting


def row(what: str, ours: float, beside: str, theirs: float, ratio: str) -> None:
    print(f"| {what} | {1e3 * ours:.3g} | {beside} | {1e3 * theirs:.3g} | {ratio} |", flush=True)


def likelihood(
    fit: dlm.Fit, series: Series, folder: Path, dynamax: str | None
) -> tuple[Peer, float]:
    """Returns the peer, on data of unit sd, and the seconds of one of its calls."""
    assert series.uncertainties is not None
    sd, values = np.nanstd(series.values), {k: v[:512] for k, v in fit.parameter_draws.items()}
    y, uncertainty = (series.values - np.nanmean(series.values)) / sd, series.uncertainties / sd
    thetas, proxies = (
        np.transpose(list(values.values())) / [sd, sd, sd, 1],
        np.transpose(series.proxies),
    )
    ours, peer = Likelihood(fit.system), Peer(y, uncertainty, proxies)
    expected = ours(values)
    differences = expected[:32] - [peer.loglik(theta) for theta in thetas[:32]]
    require(np.ptp(differences) < 1e-3, "statsmodels has another likelihood")
    tasks = {
        "ours": lambda: ours(values),
        "peer": lambda: [peer.filter.loglike() for _ in range(8)],
    }
    times = side_by_side(tasks, 200)
    each, call = times["ours"] / 512, times["peer"] / 8
    row("likelihood", each, "statsmodels `loglike`", call, f"{call / each:.0f} times faster")
    if dynamax:
        Z, T, Q, P = map(
            np.array, zip(*(matrices(proxies, theta) for theta in thetas[:256]), strict=True)
        )
        np.savez(folder / "model.npz", y=y, uncertainty=uncertainty, Z=Z[0], T=T, Q=Q, P=P)
        seconds, found = json.loads(
            cpu_of(dynamax, PEERS / "dynamax_likelihood.py", folder / "model.npz")[1]
        )
        require(np.ptp(expected[:256] - found) < 1e-2, "dynamax has another likelihood")
        row(
            "likelihood",
            each,
            "dynamax, `jit` and `vmap`",
            seconds,
            f"{seconds / each:.0f} times faster",
        )
    return peer, call


def whole_cell(job: Job, folder: Path) -> float:
    """What one more cell adds to `trendmap run` on one worker: all processes, all stages."""
    collection, shape = job.collection, (-1, *job.collection.sizes.values())
    assert collection.uncertainties is not None
    time_axis = ("time", collection.timeline.days, {"units": "days since 1970-01-01"})
    stores = {"o3": collection.values, "sd": collection.uncertainties}
    arrays = {
        k: (("time", *collection.sizes), v.read().reshape(len(time_axis[1]), *shape[1:]))
        for k, v in stores.items()
    }
    grid = xr.Dataset(arrays, {"time": time_axis, **collection.geometry.coords})
    entry = job.entry.model_dump(mode="json", include={"proxies", "periods"}, exclude_defaults=True)
    entry |= {"variable": "o3", "uncertainty": "sd", "units": "mol/mol", "model": "ozone"}
    datasets = {}
    for name, copies in (("one", 1), ("many", COPIES)):
        stack = [grid.assign_coords(lev=grid.lev * 1e-3**k) for k in range(copies)]
        xr.concat(stack, "lev").to_netcdf(folder / f"{name}.nc")
        datasets[name] = {"path": str(folder / f"{name}.nc"), **entry}
    (folder / "catalog.yaml").write_text(
        yaml.safe_dump({"root": str(SHARED / "data"), "datasets": datasets})
    )
    options = [
        "--catalog",
        folder / "catalog.yaml",
        "--out",
        folder / "out",
        "--workers",
        1,
        "--direct",
        "--force",
    ]
    rounds = [[cpu_of(*TRENDMAP, "run", name, *options)[0] for name in datasets] for _ in range(3)]
    return median(many - one for one, many in rounds) / ((COPIES - 1) * collection.n_cells)


def lotus(job: Job, folder: Path, python: str, cell: float) -> None:
    np.savez(folder / "cells.npz", values=job.collection.values.read())
    proxies = SHARED / "data" / job.entry.proxies[0].path[0]
    seconds, early = json.loads(
        cpu_of(python, PEERS / "lotus_cells.py", folder / "cells.npz", proxies)[1]
    )
    ours = trendmap.open_product(folder / "out/one.nc").regression_trend.sel(period_name="before")
    require(np.corrcoef(early, ours.to_numpy().ravel())[0, 1] > 0.95, "LOTUS has other trends")
    row("a whole cell", cell, "lotus-regression", seconds, f"{cell / seconds:.1f} times its time")


def recipe(peer: Peer, fit: dlm.Fit, series: Series, cell: float) -> None:
    sd = np.nanstd(series.values)
    draws = np.array(list(fit.parameter_draws.values()))
    draws[:3] = np.log(draws[:3] / sd)
    started = time.process_time()
    paths = sd * peer.recipe(
        np.nanmean(series.values) / sd, draws.mean(axis=1), 1.1 * draws.std(axis=1)
    )
    seconds, ours = time.process_time() - started, fit.contrast([12, 156], [-1, 1])
    require(
        abs(np.mean(paths[156] - paths[12]) - ours.mean) < 0.25 * ours.sd,
        "the recipe has another trend",
    )
    row(
        "a whole cell",
        cell,
        "the paper's recipe on statsmodels",
        seconds,
        f"{seconds / cell:.0f} times faster",
    )


def start_up(folder: Path) -> None:
    (folder / "bad.yaml").write_text("datasets: {a: {paht: x}}")
    fit = [*TRENDMAP, "fit", SHARED / "data/ozone/ozonedata.dat", "--variable", "column2"]
    commands = {
        "`trendmap --help`": lambda: cpu_of(*TRENDMAP, "--help"),
        "a catalog error": lambda: cpu_of(
            *TRENDMAP, "run", "a", "--catalog", folder / "bad.yaml", status=2
        ),
        "`trendmap fit` on one series": lambda: cpu_of(*fit),
    }
    seconds = {name: median(command()[0] for _ in range(5)) for name, command in commands.items()}
    first = cpu_of(*fit, NUMBA_CACHE_DIR=str(folder / "empty"))[0]
    seconds["compiling, on first use"] = first - seconds["`trendmap fit` on one series"]
    print("\n| what | CPU seconds |\n|---|---|")
    print(*(f"| {name} | {value:.2f} |" for name, value in seconds.items()), sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--lotus", metavar="PYTHON", help="an interpreter that has lotus-regression"
    )
    parser.add_argument("--dynamax", metavar="PYTHON", help="an interpreter that has dynamax")
    parser.add_argument("--kernel", action="store_true", help="only the likelihood")
    arguments = parser.parse_args()
    catalog = load_catalog(SHARED / "catalog.yaml")
    job = load_job("gozcards", catalog.entry("gozcards"), catalog.root)
    series = [cell for block in job.blocks() for cell in block.cells][CELL]
    assert isinstance(series, Series)
    cell_fit = fit_cell(job.plan, series)
    padding = slice(cell_fit.span.start, cell_fit.span.stop)
    series = Series(
        series.values[padding],
        series.uncertainties[padding],
        [p[padding] for p in series.proxies],
        (),
    )
    print(hardware(), "\n\n| what | CPU ms | beside | CPU ms | ratio |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name, threadpool_limits(1):
        folder = Path(name)
        peer, call = likelihood(cell_fit.fit, series, folder, arguments.dynamax)
        if arguments.kernel:
            return
        cell = whole_cell(job, folder)
        row("a whole cell", cell, "statsmodels `loglike`", call, f"{cell / call:.0f} calls")
        if arguments.lotus:
            lotus(job, folder, arguments.lotus, cell)
        recipe(peer, cell_fit.fit, series, cell)
        start_up(folder)


if __name__ == "__main__":
    main()
