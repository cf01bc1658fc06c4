"""The product as a Zarr store: the variables of the NetCDF file, in chunks that suit workers."""

import tempfile
import warnings
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import dask.array
import xarray as xr
import zarr
from zarr.codecs import BloscCodec, Crc32cCodec
from zarr.storage import MemoryStore

from pipeline.product.subject import Subject
from pipeline.product.writer import create_product
from pipeline.storage.places import Place, write_whole
from pipeline.storage.zarr_store import PlaceStore
from pipeline.tiling import Tiling

ROOT = "zarr.json"  # A store counts as whole once it has this file, so it is written last.
BAND_CELLS = 32_768
REQUESTS_AT_ONCE = 8


def bands_of(tiling: Tiling) -> Tiling:
    """Return the chunks of the maps. They are large, since a map is nearly always read whole."""
    return tiling.grown(BAND_CELLS)


def empty_store(
    job: Subject, tilings: Mapping[str, Tiling], attributes: Mapping[str, Any]
) -> dict[str, bytes]:
    """Return the files of a store with no cells' values yet. `tilings` go by the names' prefix."""
    files: dict[str, Any] = {}
    with tempfile.TemporaryDirectory() as folder, _quiet():
        prefixes = create_product(job, Path(folder) / "empty.nc", attributes)
        with xr.open_dataset(Path(folder) / "empty.nc", decode_cf=False) as opened:
            product = opened.drop_encoding()
            unfilled = [
                k for k, each in product.variables.items() if "_FillValue" not in each.attrs
            ]
            encodings: dict[Any, Any] = {name: {"_FillValue": None} for name in unfilled}
            for name, prefix in prefixes.items():
                variable, tiling = product.variables[name], tilings[prefix]
                tile = (tiling if "time" in variable.dims else bands_of(tiling)).tile
                is_text = variable.dtype.kind in "OUT"
                blank = dask.array.empty(
                    variable.shape, dtype="T" if is_text else variable.dtype, chunks=-1
                )
                product[name] = (variable.dims, blank, variable.attrs)
                encodings[name] = encodings.get(name, {}) | {
                    "chunks": (*variable.shape[: variable.ndim - len(tile)], *tile),
                    "compressors": (
                        BloscCodec(cname="zstd", clevel=1, shuffle="shuffle"),
                        Crc32cCodec(),
                    ),
                }
            product.to_zarr(
                MemoryStore(files),
                encoding=encodings,
                compute=False,
                safe_chunks=False,
                write_empty_chunks=True,
                zarr_format=3,
                consolidated=True,
            )
    return {key: content.to_bytes() for key, content in files.items()}


def write_files(folder: Place, files: Mapping[str, bytes]) -> None:
    with ThreadPoolExecutor(REQUESTS_AT_ONCE) as pool:
        list(pool.map(lambda key: write_whole(folder / key, files[key]), files))


class Arrays:
    """The arrays of an unfinished store by name, to be read and written as NetCDF's are."""

    def __init__(self, folder: Place) -> None:
        self._folder = folder

    def __getitem__(self, name: str) -> Any:
        return _array(self._folder, name)


@lru_cache(maxsize=512)
def _array(folder: Place, name: str) -> Any:
    """Every chunk is written, so that a missing one is known to be lost and not blank."""
    store = PlaceStore(folder, read_only=False)
    array = zarr.open_array(store, path=name, mode="r+", zarr_format=3)
    return array.with_config({"write_empty_chunks": True})


@contextmanager
def _quiet() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that consolidated metadata is not yet in Zarr's standard
        yield
