"""The way in: from a catalog entry to a `Collection`, whatever the format of its files."""

from pathlib import Path

from pipeline.catalog.network import NetworkSource
from pipeline.collection import Collection
from pipeline.read.files import InputFile, find_file, find_files
from pipeline.read.grids.gridded import read_gridded
from pipeline.read.inputs import input_of
from pipeline.read.stations.network import is_network, read_network
from pipeline.read.stations.steps import attach_steps


def read(source: NetworkSource, root: Path, scratch: Path | None = None) -> Collection:
    """Paths are relative to `root`. A large collection spills to a nameless file in `scratch`."""
    files = find_files(source, root)
    if is_network(files, source):
        collection = read_network(files, source, root, scratch)
    else:
        inputs = [input_of(file, source, source.variable) for file in files]
        collection = read_gridded(inputs, source, scratch)
    return attach_steps(collection, source, root)


def input_files(source: NetworkSource, root: Path) -> list[InputFile]:
    """Every file that decides the result: data, proxies, steps and the list of stations."""
    files = find_files(source, root)
    for proxy in source.proxies:
        if proxy.path or proxy.download:
            files += find_files(proxy, root)
    lists = [source.steps.path if source.steps else None, source.stations]
    files += [find_file(path, root, source) for path in lists if path]
    return list(dict.fromkeys(files))
