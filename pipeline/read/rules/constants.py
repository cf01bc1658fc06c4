"""Cells that never change, as land does where a file stores it as 0."""

from dataclasses import replace

import numpy as np

from pipeline.collection import Collection
from pipeline.messages import Kind, Notice

# Fewer constant cells than this share, such as those under permanent ice, hardly move a mean.
NOTABLE_SHARE = 0.01


def with_constant_cells(
    collection: Collection, choice: str | None, is_averaged: bool
) -> Collection:
    """Apply the catalog's `constant_cells`, which is `choice`. Dropping changes the store.

    With no choice made, warn if such cells are about to be averaged with others: they would
    pull the trend of the mean towards zero.
    """
    if choice == "keep" or not (choice or is_averaged):
        return collection
    store, n_filled, n_constant = collection.values, 0, 0
    for start, stop in store.ranges():
        values = store.read(start, stop)
        counts = (~np.isnan(values)).sum(axis=0)
        constant = (np.fmin.reduce(values) == np.fmax.reduce(values)) & (counts > 2)
        n_filled += int((counts > 0).sum())
        n_constant += int(constant.sum())
        if choice == "drop" and constant.any():
            store.write(np.arange(store.n_epochs), np.where(constant, np.nan, values), start)
    counted = f"{n_constant:,} of {n_filled:,} cells are constant"
    if choice == "drop":
        notice = Notice(Kind.METHOD, f"{counted}, and were left out.")
    elif n_constant > NOTABLE_SHARE * n_filled:
        notice = Notice(
            Kind.SUSPECT,
            f"{counted}, and count in the means. If they stand for no data, as land stored as 0 "
            "does, set `constant_cells: drop`; `constant_cells: keep` confirms them.",
        )
    else:
        return collection
    return replace(collection, notices=(*collection.notices, notice))
