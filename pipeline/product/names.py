"""Keeping the input's names from colliding with the product's."""

import dataclasses

from pipeline.collection import Collection
from pipeline.fitting.plan import Plan
from pipeline.fitting.variables import taken_names
from pipeline.messages import Kind, Notice


def with_free_names(collection: Collection, plan: Plan) -> Collection:
    """Many files call their vertical axis `level`; it becomes `input_level`."""
    geometry = collection.geometry
    own = {*collection.sizes, *geometry.variables, *geometry.dims}
    renamed = {
        name: f"input_{name}" for name in ("time", "time_bnds", *taken_names(plan)) if name in own
    }
    if not renamed:
        return collection
    present = {
        old: new for old, new in renamed.items() if old in {*geometry.variables, *geometry.dims}
    }
    notices = [
        Notice(Kind.CHANGED, f"`{old}` of the input is `{new}` in the product.")
        for old, new in renamed.items()
    ]
    return dataclasses.replace(
        collection,
        sizes={renamed.get(name, name): size for name, size in collection.sizes.items()},
        geometry=geometry.rename(present),
        notices=(*collection.notices, *notices),
    )
