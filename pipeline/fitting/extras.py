"""What a series may bring to its fit beside its values."""

from dataclasses import dataclass

import numpy as np

from dlm.arrays import Floats
from pipeline.collection import Collection
from pipeline.store import CellStore


@dataclass(frozen=True, kw_only=True)
class Extras:
    season: int = 0  # its place in `Plan.seasons`
    drift: float = 0.0  # one sd of the instrument's drift, in the data's units a year
    n_screened: int = 0  # values that were dropped before the series was made
    members: Floats | None = None  # (member, time): realisations, or records
    member_uncertainties: Floats | None = None

    def tobytes(self) -> bytes:
        """Return everything that it holds, for the key of a checkpoint."""
        parts = (
            [self.season, self.drift, self.n_screened],
            self.members,
            self.member_uncertainties,
        )
        return b"".join(np.asarray(part, float).tobytes() for part in parts if part is not None)


def extras_of(collection: Collection, start: int, stop: int) -> list[Extras]:
    """Return the extras of the cells from `start` up to `stop`."""
    members, drift = collection.members, collection.drift
    screened = collection.counts.get("n_screened")
    cells_a_season = collection.n_cells // max(len(collection.seasons), 1)

    def members_of(store: CellStore | None, cell: int) -> Floats | None:
        count = len(members.names) if members else 0
        return store.read(cell * count, (cell + 1) * count).T.copy() if store else None

    return [
        Extras(
            season=cell // cells_a_season,
            drift=0.0 if drift is None else float(drift[cell]),
            n_screened=0 if screened is None else int(screened[cell]),
            members=members_of(members.values if members else None, cell),
            member_uncertainties=members_of(members.uncertainties if members else None, cell),
        )
        for cell in range(start, stop)
    ]
