"""The way in: from a catalog entry to a `Collection`, whatever the format of its files."""

from pathlib import Path

from pipeline.catalog.network import NetworkSource
from pipeline.collection import Collection
from pipeline.messages import InputError
from pipeline.read.archives import unpacked
from pipeline.read.files import InputFile, find_file, find_files
from pipeline.read.grids.gridded import read_gridded
from pipeline.read.inputs import Input, dated_by_name, input_of, table_of
from pipeline.read.members import read_members
from pipeline.read.rules.drift import with_drift
from pipeline.read.rules.names import station_key
from pipeline.read.stations.network import FILES_TO_TRY, fewest_stations, is_network, read_network
from pipeline.read.stations.steps import attach_steps


def read(source: NetworkSource, root: Path, scratch: Path | None = None) -> Collection:
    """Paths are relative to `root`. A large collection spills to a nameless file in `scratch`."""
    with unpacked(find_files(source, root), source.member, scratch) as files:
        inputs = None if is_network(files, source) else _inputs_unless_stations(files, source)
        if inputs is None:
            collection = read_network(files, source, root, scratch)
        else:
            reader = read_members if source.member_dim else read_gridded
            collection = reader(dated_by_name(inputs), source, scratch)
    return with_drift(attach_steps(collection, source, root), source.drift_uncertainty)


def input_files(source: NetworkSource, root: Path) -> list[InputFile]:
    """Every file that decides the result: data, proxies, steps and the list of stations."""
    files = find_files(source, root)
    for proxy in source.proxies:
        if proxy.path or proxy.download:
            files += find_files(proxy, root)
    lists = [source.steps.path if source.steps else None, source.stations]
    files += [find_file(path, root, source) for path in lists if path]
    return list(dict.fromkeys(files))


def _inputs_unless_stations(files: list[InputFile], source: NetworkSource) -> list[Input] | None:
    """Return the files as parts of one record; None once their tables prove to name stations."""
    inputs, stations, errors = [], set(), []
    for file in files:
        try:
            table = table_of(file, source)
            if table is not None and table.station:
                stations |= set(map(station_key, set(table.columns[table.station])))
                if len(stations) >= fewest_stations(source):
                    return None
            inputs.append(input_of(file, source, table))
        except InputError as error:
            errors.append(error)  # in a network it would cost only its own station
            if len(errors) > FILES_TO_TRY:
                break
    if errors:
        raise errors[0]
    return inputs
