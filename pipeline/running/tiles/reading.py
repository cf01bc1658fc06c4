"""What a worker does to get the values of a box, and to tell the coordinator what is in them."""

import io
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dlm.arrays import Bools, Floats, Ints
from pipeline.catalog.entry import Entry
from pipeline.collection import Observed, Proxy, observed_in
from pipeline.fitting.block import Block
from pipeline.fitting.census import Census, census_of
from pipeline.fitting.extras import Extras
from pipeline.fitting.series import Series
from pipeline.read.grids.boxes import Cutting, read_cuttings
from pipeline.read.rules.sentinels import SentinelWatch
from pipeline.read.rules.uncertainty import Repairs, repair
from pipeline.running.tiles.draft import Draft
from pipeline.storage.places import Place, write_whole
from pipeline.time.timeline import ListedStep, Timeline


@dataclass(frozen=True, kw_only=True)
class Tile:
    """Where the values of a box lie: in the input, or in a file of the transposed input."""

    origin: list[Cutting] | Place
    rows: Ints  # where its epochs belong on the timeline
    n_epochs: int
    inside: Bools | None  # which cells `select` keeps

    def read(self) -> tuple[Floats, int]:
        """Return what `read_cuttings` does, but shaped (1 or 2, timeline, cell)."""
        if isinstance(self.origin, list):
            stored, n_out_of_range = read_cuttings(self.origin)
        else:
            stored, n_out_of_range = np.load(io.BytesIO(self.origin.read_bytes())), 0
        table = np.full((len(stored), self.n_epochs, stored[0, 0].size), np.nan)
        table[:, self.rows] = stored.reshape(*stored.shape[:2], -1)
        if self.inside is not None:
            table[0][:, ~self.inside] = np.nan
        return table, n_out_of_range


@dataclass(frozen=True, kw_only=True)
class Glance:
    """The few facts about a box that the coordinator needs before the fit."""

    observed: Observed
    census: Census
    watches: list[SentinelWatch]  # of the values, and of any uncertainties
    repairs: Repairs | None


@dataclass(frozen=True, kw_only=True)
class UnreadBlock:
    """A block in all but its values."""

    tile: Tile
    proxies: Sequence[Proxy]  # with the box's own cells
    steps: Sequence[ListedStep]
    drift: Floats

    def read(self) -> Block:
        table = self.tile.read()[0]
        if len(table) > 1:
            repair(*table)
        cells = [
            Series(
                values=own[0],
                uncertainties=own[1] if len(own) > 1 else None,
                proxies=[proxy.of(k) for proxy in self.proxies],
                steps=self.steps,
                extras=Extras(drift=float(self.drift[k])),
            )
            for k, own in enumerate(table.transpose(2, 0, 1).copy())
        ]
        return Block(0, cells)


def glance(tile: Tile, entry: Entry, timeline: Timeline, codes: list[tuple[float, ...]]) -> Glance:
    """Read a box and sum it up. `codes` are those of each `SentinelWatch`."""
    (table, n_out_of_range), watches = tile.read(), [SentinelWatch(each) for each in codes]
    values, repairs = table[0], None
    watches[0].n_out_of_range = n_out_of_range
    watches[0].see(values)
    if len(table) > 1:
        watches[1].see(table[1][~np.isnan(values) & (table[1] > 0)])
        repairs = repair(*table)
    census = census_of(values, entry, timeline)
    return Glance(observed=observed_in(values), census=census, watches=watches, repairs=repairs)


def keep_transposed(draft: Draft, place: Place, table: Floats) -> None:
    """Store a box of the transposed input, in single precision if that loses nothing."""
    draft.require_reach()
    with np.errstate(over="ignore"):
        single = table.astype(np.float32)
    np.save(
        file := io.BytesIO(), single if np.array_equal(single, table, equal_nan=True) else table
    )
    write_whole(place, file.getvalue())
