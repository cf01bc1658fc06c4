"""trendmap fit"""

import re
import sys
import tempfile
from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path

from dlm.kernel.jit import on_first_compile
from pipeline.catalog.operations import Cluster
from pipeline.inspection import opening_line
from pipeline.job import make_job
from pipeline.messages import InputError
from pipeline.product.digest import trend_lines, warnings_of
from pipeline.product.opening import open_product
from pipeline.read.dispatch import input_files, read
from pipeline.read.files import checksum
from pipeline.read.proxies.loading import load_proxies
from pipeline.read.remote import fetching_once
from pipeline.read.stations.network import is_gnss
from pipeline.running.clusters.connection import connect
from pipeline.running.once import fit_to_file
from pipeline.storage.places import place_of, writable
from trendmap.commands.options import entry_from
from trendmap.commands.terminal import progress_bar, show_health

COMPILING = "Compiling for this processor. It takes up to half a minute, and only once."
WORTH_A_CLUSTER = 100_000  # epochs times cells; less is done before one could start


def main(arguments: Namespace) -> int:
    with fetching_once(set()):
        return _fit(arguments)


def _fit(arguments: Namespace) -> int:
    entry, root = entry_from(arguments), Path()
    files = input_files(entry, root)
    output = writable(place_of(arguments.output)) if arguments.output else None
    is_folder = isinstance(output, Path) and output.is_dir()
    if output and (is_folder or output.resolve() in [file.place.resolve() for file in files]):
        raise InputError(f"-o {output} is a folder or an input file; name a new file")
    if entry.output.format == "zarr" or (output and output.suffix == ".zarr"):
        raise InputError("`trendmap fit` writes NetCDF; for Zarr, use a catalog and `trendmap run`")
    collection = read(entry, root)
    if is_gnss(collection):
        entry = entry_from(arguments, model="gnss")
    name = re.sub(r"\W+", "_", Path(files[0].name).stem)
    job = make_job(name, entry, collection, lambda of: load_proxies(entry.proxies, root, of))
    print(opening_line(job.collection), flush=True)
    with ExitStack() as stack:
        stack.enter_context(on_first_compile(lambda: print(COMPILING, file=sys.stderr)))
        target = output or Path(stack.enter_context(tempfile.TemporaryDirectory())) / "product.nc"
        if isinstance(target, Path):
            target.parent.mkdir(parents=True, exist_ok=True)
        checksums = {file.name: checksum(file) for file in files}
        cells = job.n_series
        is_large = cells > 3 and cells * job.collection.values.n_epochs > WORTH_A_CLUSTER
        if is_large or arguments.scheduler:
            cluster = Cluster(workers=arguments.workers, scheduler=arguments.scheduler)
            with connect(cluster) as client, progress_bar(name) as progress:
                fit_to_file(job, target, client, checksums, progress)
        else:
            fit_to_file(job, target, None, checksums)
        with open_product(target) as product:
            status = show_health(product, warnings_of(product))
            print(*trend_lines(product), sep="\n")
    print(f"Product: {output}" if output else "To keep the product, add `-o OUT.nc`.")
    return status
