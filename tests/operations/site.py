"""A folder with a small grid and its catalog, and the real processes that a test starts in it."""

import os
import socket
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
import xarray as xr
import yaml

from pipeline.catalog.file import load_catalog
from pipeline.job import load_job
from pipeline.running.once import fit_to_file
from pipeline.running.request import Options, request_for

PATIENCE = 240  # seconds; the first fit may have to compile, on a loaded machine
CELLS = 8
SABOTAGE = Path(__file__).parent / "sabotage"
GRID = {"path": "data/*.nc", "variable": "height", "model": "local-level", "block_size": 2}
FIXED = {
    "preset": "bare",
    "method": "fixed",
    "trend": {"sigma_trend": 0.01},
    "white_noise": {"sigma": 1},
}


def eventually(condition, what):
    deadline, pause = time.monotonic() + PATIENCE, 0.02
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(pause := min(1.1 * pause, 0.5))
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def numbers(path):
    with xr.open_dataset(path, decode_times=False) as product:
        return product.load().drop_attrs()


@dataclass
class Command:
    process: subprocess.Popen
    log: Path

    @property
    def output(self):
        return self.log.read_text()

    def ends(self, status, *phrases):
        assert self.process.wait(PATIENCE) == status, self.output
        assert "Traceback" not in self.output, self.output
        for phrase in phrases:
            assert phrase in self.output, self.output
        return self

    def until(self, condition, what):
        eventually(lambda: condition() or self.process.poll() is not None, what)
        assert self.process.poll() is None, self.output


class Site:
    def __init__(self, folder):
        self.folder, self.commands = folder, []
        self.product, self.stale = folder / "out/grid.nc", folder / "out/grid.stale"
        self.env = {
            k: v for k, v in os.environ.items() if not k.startswith(("PREFECT_API", "DASK"))
        }
        self.env |= {
            "TEST_SITE": str(folder),
            "PREFECT_HOME": str(folder / "prefect"),
            "PYTHONPATH": os.pathsep.join([str(SABOTAGE), str(Path(__file__).parents[2])]),
            "DASK_TEMPORARY_DIRECTORY": str(folder / "dask"),
            "DASK_DISTRIBUTED__WORKER__PRELOAD": repr([str(SABOTAGE / "preload.py")]),
        }
        (folder / "data").mkdir()
        self.add_file(2000, years=3)
        self.write_catalog()

    def add_file(self, year, years=1):
        """Each series starts with the number of its cell, by which a worker can tell it."""
        months = np.datetime64(f"{year}-01") + np.arange(12 * years)
        values = np.random.default_rng(year).normal(size=(len(months), CELLS)).cumsum(axis=0)
        values[0] = 0
        coords = {
            "time": months.astype("M8[s]"),
            "lat": ("lat", np.arange(CELLS) * 5.0, {"units": "degrees_north"}),
        }
        height = (("time", "lat"), values + np.arange(CELLS), {"units": "m"})
        xr.Dataset({"height": height}, coords).to_netcdf(self.folder / "new.nc")
        (self.folder / "new.nc").replace(self.folder / f"data/{year}.nc")

    def write_catalog(self, others=None, **keys):
        datasets = {"grid": GRID | {"cluster": {"workers": 1}} | keys, **(others or {})}
        (self.folder / "new.yaml").write_text(yaml.safe_dump({"datasets": datasets}))
        (self.folder / "new.yaml").replace(self.folder / "data_catalog.yaml")

    def request(self, out=None, **options):
        catalog = load_catalog(self.folder / "data_catalog.yaml")
        return request_for(catalog, "grid", Options(str(out or self.folder / "out"), **options))

    def job(self):
        request = self.request()
        return load_job(request.name, request.entry, request.root)

    def undisturbed(self):
        """The numbers of a fit in this process, with no cluster and no checkpoints."""
        fit_to_file(self.job(), self.folder / "undisturbed.nc", None, {})
        return numbers(self.folder / "undisturbed.nc")

    def start(self, *arguments, prefix=(), **env):
        """Run a module, in a process group of its own as a shell would."""
        log = self.folder / f"command-{len(self.commands)}.log"
        with log.open("w") as file:
            process = subprocess.Popen(
                [*prefix, sys.executable, "-m", *map(str, arguments)],
                cwd=self.folder,
                env=self.env | env,
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
                start_new_session=True,
            )
        self.commands.append(Command(process, log))
        return self.commands[-1]

    def run(self, *arguments, **options):
        return self.start("trendmap", "run", "grid", *arguments, **options)

    def run_until_held(self, cell, *arguments, **options):
        """The run, and the id of the worker that stalls at `cell` until `release`."""
        (self.folder / f"hold-{cell}").touch()
        command = self.run(*arguments, **options)
        command.until(lambda: any(self.folder.glob("held-*")), "a worker to reach the cell")
        return command, int(next(self.folder.glob("held-*")).name.removeprefix("held-"))

    def release(self):
        for path in [*self.folder.glob("hold-*"), *self.folder.glob("held-*")]:
            path.unlink()

    def fitted(self):
        """The cells that workers have fitted since the last call."""
        log = self.folder / "fitted"
        cells = sorted(map(int, log.read_text().split())) if log.exists() else []
        log.unlink(missing_ok=True)
        return cells

    def checkpoints(self):
        return set(self.folder.glob("out/.trendmap/grid/blocks/*.block"))

    def processes(self):
        """All that this site started, orphans included."""
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.environ().get("TEST_SITE") == str(self.folder):
                    found.append(process)
        return found

    def listening_hosts(self):
        connections = [each for process in self.processes() for each in process.net_connections()]
        return {each.laddr.ip for each in connections if each.status == psutil.CONN_LISTEN}

    def close(self):
        for process in self.processes():
            with suppress(psutil.Error):
                process.kill()
        for command in self.commands:
            command.process.wait(PATIENCE)
