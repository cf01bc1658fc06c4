"""A SIMULATION of 200 workers on a real Dask scheduler.  python -m benchmarks.crowd

Each is a real Dask worker that reads and writes its blocks, but waits in place of fitting them.
They share a few processes, since this machine has no room for 200.
"""

import argparse
import asyncio
import multiprocessing
import tempfile
import time
from pathlib import Path

import dask
import numpy as np
from distributed import Client, LocalCluster, Worker

from benchmarks.scaling import write_catalog, write_grid
from benchmarks.support import TRENDMAP, cpu_of, hardware
from pipeline.fitting.block import Block, BlockResult, blank_records
from pipeline.fitting.plan import Plan
from pipeline.running.tiles import writing

PROCESSES = 4


def host(address: str, count: int, seconds: float, log: Path) -> None:
    def wait(plan: Plan, block: Block) -> BlockResult:
        started, records = time.time(), blank_records(plan, len(block.cells))
        records["status"] = 1
        time.sleep(seconds * len(block.cells))
        with log.open("a") as file:
            print(started, time.time(), file=file)
        return BlockResult(records, [""] * len(block.cells))

    async def serve() -> None:
        options = {
            "nthreads": 1,
            "host": "127.0.0.1",
            "memory_limit": 0,
            "dashboard_address": "127.0.0.1:0",
        }
        workers = [await Worker(address, silence_logs=50, **options) for _ in range(count)]
        await asyncio.gather(*(worker.finished() for worker in workers))

    writing.fit_block = wait
    with dask.config.set(
        {"distributed.worker.profile.enabled": False, "distributed.admin.tick.interval": "1s"}
    ):
        asyncio.run(serve())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=200)
    parser.add_argument("--cell", type=float, default=0.03, help="seconds, from benchmarks.speed")
    options = parser.parse_args()
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with tempfile.TemporaryDirectory() as name, LocalCluster(n_workers=0, **loopback) as cluster:
        folder, address = Path(name), cluster.scheduler_address
        write_grid(folder / "in.zarr", 720, 1440, (-1, 18, 36))
        catalog = write_catalog(folder, block_size=648, output={"format": "zarr", "fields": []})
        arguments = (address, options.workers // PROCESSES, options.cell, folder / "waits")
        spawn = multiprocessing.get_context("spawn")
        hosts = [spawn.Process(target=host, args=arguments, daemon=True) for _ in range(PROCESSES)]
        for each in hosts:
            each.start()
        with Client(address) as client:
            client.wait_for_workers(options.workers, 300)
        started, before = time.monotonic(), time.process_time()
        where = ["--catalog", catalog, "--out", folder, "--scheduler", address]
        run = cpu_of(*TRENDMAP, "run", "grid", *where, "--direct")[0]
        whole, scheduler = time.monotonic() - started, time.process_time() - before
        waits = np.loadtxt(folder / "waits")
        for each in hosts:
            each.kill()
    worked, span = np.diff(waits).sum(), np.ptp(waits)
    print(
        f"{hardware()}\nSimulation: {options.workers} workers were "
        f"{worked / options.workers / span:.1%} busy during the {span:.0f} s of "
        f"{len(waits):,} blocks; the whole run took {whole:.0f} s.\n"
        f"The run's process spent {run:.0f} CPU s, and the scheduler {scheduler:.0f}. "
        f"At that cost one core would feed {worked / (run + scheduler):,.0f} workers."
    )


if __name__ == "__main__":
    main()
