"""A (time, cell) array that is written by epochs and read by cells, in bounded memory."""

import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

TILE_BYTES = 4 << 20
IN_MEMORY_BYTES = 16 << 20


class CellStore:
    """Float64 values, NaN until written, kept as tiles of neighbouring cells.

    Files hold a map per epoch and the fit wants a series per cell. Tiles let each input
    file be read once. A large store spills to a nameless file in `folder`.
    """

    def __init__(self, n_epochs: int, n_cells: int, folder: Path | None = None) -> None:
        self.n_epochs, self.n_cells = n_epochs, n_cells
        self._width = max(1, min(n_cells, TILE_BYTES // (8 * max(n_epochs, 1))))
        where = str(folder) if folder else None
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES, dir=where)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        blank = np.full((n_epochs, self._width), np.nan).tobytes()
        for _ in range(0, n_cells, self._width):
            self._file.write(blank)

    @classmethod
    def of(cls, values: NDArray[np.floating], folder: Path | None = None) -> "CellStore":
        """A store of `values`, shaped (time, *cell dims)."""
        table = values.reshape(len(values), -1)
        store = cls(len(table), table.shape[1], folder)
        store.write(np.arange(len(table)), table)
        return store

    def write(
        self, epochs: NDArray[np.integer], values: NDArray[np.floating], start: int = 0
    ) -> None:
        """Put `values`, shaped (len(epochs), cells), into the cells from `start` on."""
        if not len(epochs):
            return
        first, last = int(epochs.min()), int(epochs.max()) + 1
        for tile, inside, outside in self._tiles(start, start + values.shape[1]):
            rows = self._rows(tile, first, last)
            rows[epochs - first, inside] = values[:, outside]
            self._seek(tile, first)
            self._file.write(rows.data)

    def read(self, start: int = 0, stop: int | None = None) -> NDArray[np.float64]:
        """The series of cells `start` to `stop`, shaped (time, cells)."""
        stop = self.n_cells if stop is None else min(stop, self.n_cells)
        values = np.empty((self.n_epochs, stop - start))
        for tile, inside, outside in self._tiles(start, stop):
            values[:, outside] = self._rows(tile, 0, self.n_epochs)[:, inside]
        return values

    def ranges(self, multiple: int = 1) -> Iterator[tuple[int, int]]:
        """(start, stop) ranges of cells that cover the store and fit in memory."""
        size = max(1, self._width // multiple) * multiple
        for start in range(0, self.n_cells, size):
            yield start, min(start + size, self.n_cells)

    def tables(self) -> Iterator[NDArray[np.float64]]:
        """The series of each of the `ranges`, in order."""
        return (self.read(start, stop) for start, stop in self.ranges())

    def _tiles(self, start: int, stop: int) -> Iterator[tuple[int, slice, slice]]:
        for tile in range(start // self._width, -(-stop // self._width)):
            origin = tile * self._width
            low, high = max(start, origin), min(stop, origin + self._width)
            yield tile, slice(low - origin, high - origin), slice(low - start, high - start)

    def _seek(self, tile: int, epoch: int) -> None:
        self._file.seek(8 * self._width * (tile * self.n_epochs + epoch))

    def _rows(self, tile: int, first: int, last: int) -> NDArray[np.float64]:
        rows = np.empty((last - first, self._width))
        self._seek(tile, first)
        self._file.readinto(rows.data.cast("B"))
        return rows
