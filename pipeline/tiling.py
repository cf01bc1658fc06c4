"""Cutting the cells of a grid into equal boxes."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Shape = tuple[int, ...]
Box = tuple[slice, ...]


@dataclass(frozen=True)
class Tiling:
    """Boxes of the shape `tile`, numbered in C order. Those at the far edges may be smaller."""

    shape: Shape
    tile: Shape

    @property
    def counts(self) -> Shape:
        return tuple(-(-size // step) for size, step in zip(self.shape, self.tile, strict=True))

    @property
    def cells(self) -> int:
        """How many cells a whole box has."""
        return math.prod(self.tile)

    def __len__(self) -> int:
        return math.prod(self.counts)

    def __iter__(self) -> Iterator[Box]:
        return map(self.box, range(len(self)))

    def box(self, number: int) -> Box:
        places = zip(np.unravel_index(number, self.counts), self.tile, self.shape, strict=True)
        return tuple(slice(int(k) * n, min((int(k) + 1) * n, size)) for k, n, size in places)

    def cells_in(self, box: Box) -> NDArray[np.intp]:
        """Return the numbers of the cells in `box`, in its own C order."""
        numbers = np.zeros(1, np.intp)
        for part, size in zip(box, self.shape, strict=True):
            numbers = (numbers[:, None] * size + np.arange(part.start, part.stop)).ravel()
        return numbers

    def numbers_in(self, box: Box) -> list[int]:
        """Return the numbers of the boxes that make up the larger `box`."""
        spans = [range(p.start // n, -(-p.stop // n)) for p, n in zip(box, self.tile, strict=True)]
        return [
            int(np.ravel_multi_index(at, self.counts)) if at else 0
            for at in itertools.product(*spans)
        ]

    def grown(self, most: int) -> "Tiling":
        """Return boxes that are made of whole ones of these, with up to `most` cells."""
        repeats = slab_shape(self.counts, most // self.cells)
        steps = zip(self.tile, repeats, self.shape, strict=True)
        return Tiling(self.shape, tuple(min(step * n, size) for step, n, size in steps))

    def shrunk(self, most: int) -> "Tiling":
        """Return boxes that divide these, and come as near to `most` cells as that allows."""
        tile = list(self.tile)
        for axis in range(len(tile)):
            wanted, whole = max(most // math.prod(tile[axis + 1 :]), 1), tile[axis]
            divisors = [n for n in range(1, min(whole, 2 * wanted) + 1) if whole % n == 0]
            is_one_box = whole == self.shape[axis]  # Any step then stays inside it.
            tile[axis] = (
                min(wanted, whole) if is_one_box else min(divisors, key=lambda n: abs(n - wanted))
            )
        return Tiling(self.shape, tuple(tile))


def extent_of(box: Box) -> Shape:
    return tuple(part.stop - part.start for part in box)


def slab_shape(shape: Shape, most: int) -> Shape:
    """Return the largest box of at most `most` cells whose cells are consecutive."""
    slab: list[int] = []
    for size in reversed(shape):
        pieces = -(-size // max(most, 1))
        slab.insert(0, -(-size // pieces))
        most //= size
    return tuple(slab)
