"""What one likelihood costs, beside statsmodels.  python -m benchmarks.likelihood"""

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.peers.statsmodels_ozone import Peer
from benchmarks.support import SHARED, hardware, require, side_by_side
from dlm.likelihood import Likelihood
from pipeline.catalog.file import load_catalog
from pipeline.fitting.cell import fit_cell
from pipeline.job import load_job

CELL = 93  # 4.6 hPa, 35 N
VECTORS = 512


def main() -> None:
    catalog = load_catalog(SHARED / "catalog.yaml")
    job = load_job("gozcards", catalog.entry("gozcards"), catalog.root)
    series = job.block(CELL, CELL + 1).cells[0]
    cell = fit_cell(job.plan, series)
    y, given = series.values[cell.span], series.uncertainties[cell.span]
    sd, values = np.nanstd(y), {k: v.ravel()[:VECTORS] for k, v in cell.fit.chains.items()}
    thetas = np.transpose(list(values.values())) / [sd, sd, sd, 1]
    ours = Likelihood(cell.fit.system)
    peer = Peer((y - np.nanmean(y)) / sd, given / sd, np.transpose(series.proxies)[cell.span])
    differences = ours(values)[:32] - [peer.loglik(theta) for theta in thetas[:32]]
    require(np.ptp(differences) < 1e-3, "statsmodels has another likelihood")
    tasks = {
        "ours": lambda: ours(values),
        "peer": lambda: [peer.filter.loglike() for _ in range(8)],
    }
    with threadpool_limits(1):
        times = side_by_side(tasks, 200)
    each, call = 1e6 * times["ours"] / len(thetas), 1e6 * times["peer"] / 8
    print(
        f"{hardware()}\n{each:.1f} µs; statsmodels {call:.0f} µs, {call / each:.0f} times as long"
    )


if __name__ == "__main__":
    main()
