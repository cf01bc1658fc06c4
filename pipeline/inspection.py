"""What was understood of an input, in words, with a catalog entry to paste."""

import re
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import yaml

from pipeline.catalog.network import NetworkSource
from pipeline.collection import Collection
from pipeline.messages import redact
from pipeline.read.dispatch import read
from pipeline.read.files import find_files
from pipeline.read.rules.variables import SeveralVariables
from pipeline.read.stations.network import is_gnss
from pipeline.time.calendars import YEAR_DAYS
from pipeline.time.epochs import format_day


def describe(source: NetworkSource, root: Path, with_entry: bool = True) -> str:
    files = find_files(source, root)
    chosen, choices, errors = source, [], []
    try:
        collection = read(source, root)
    except SeveralVariables as several:
        choices, errors = list(several.choices), list(several.uncertainties)
        chosen = source.model_copy(update={"variable": choices[0]})
        collection = read(chosen, root)
    more = f" to {files[-1].name} ({len(files)} files)" if len(files) > 1 else ""
    lines = [("files", files[0].name + more)]
    if choices:
        lines.append(("variables", f"{', '.join(choices)}; the first is described here"))
    entry = f"\n\nCatalog entry:\n\n{_entry(chosen, collection)}" if with_entry else ""
    return redact(f"{_table(lines)}\n{summary_of(collection, source, errors)}{entry}")


def summary_of(collection: Collection, source: NetworkSource, errors: Sequence[str] = ()) -> str:
    """`errors` are variables that could be the uncertainty."""
    lines = [("variable", collection.name + _in_brackets(collection.long_name))]
    lines += [("units", collection.units or "not stated")]
    if collection.uncertainties is not None:
        lines.append(("uncertainty", source.uncertainty or "given by the files"))
    else:
        lines.append(("uncertainty", "none" + _in_brackets(", ".join(errors), "could be ")))
    lines += _time_and_cells(collection)
    lines += [("notice", notice) for notice in collection.notices]
    return _table(lines)


def opening_line(collection: Collection) -> str:
    """Say in one line what is to be fitted: variable, units, span, sampling and cells."""
    timeline, count = collection.timeline, collection.n_cells
    first, last = (format_day(day, timeline.calendar) for day in timeline.days[[0, -1]])
    shape = " × ".join(f"{dim} {size:,}" for dim, size in collection.sizes.items())
    return (
        f"Read {collection.name} ({collection.units or 'no units'}), {first} to {last}, "
        f"{timeline.sampling}, {count:,} cell{'s' * (count != 1)}{_in_brackets(shape)}"
    )


def _table(lines: list[tuple[str, str]]) -> str:
    return "\n".join(f"{label + ':':<13}{text}" for label, text in lines)


def _in_brackets(text: str | None, prefix: str = "") -> str:
    return f" ({prefix}{text})" if text else ""


def _time_and_cells(collection: Collection) -> list[tuple[str, str]]:
    timeline, store = collection.timeline, collection.values
    observed = np.zeros(store.n_epochs, dtype=bool)
    n_empty = n_constant = 0
    for start, stop in store.ranges():
        values = store.read(start, stop)
        present = ~np.isnan(values)
        observed |= present.any(axis=1)
        n_empty += int((~present.any(axis=0)).sum())
        n_constant += int((np.fmin.reduce(values) == np.fmax.reduce(values)).sum())
    first, last = (format_day(day, timeline.calendar) for day in timeline.days[[0, -1]])
    sampling = str(timeline.sampling)
    if sampling in ("regular", "irregular"):
        about = "about " if sampling == "irregular" else ""
        sampling += f", every {about}{timeline.step * YEAR_DAYS[timeline.calendar]:.4g} days"
    n_gaps, n_absent = int((~observed).sum()), int((~timeline.in_input).sum())
    gaps = f"{n_gaps} of {store.n_epochs} epochs have no value"
    shape = " × ".join(f"{dim} {size}" for dim, size in collection.sizes.items())
    lines = [
        ("time", f"{first} to {last}, {timeline.calendar} calendar"),
        ("sampling", sampling),
        ("gaps", gaps + (f" ({n_absent} are absent from the input)" if n_absent else "")),
        ("cells", f"{store.n_cells}{_in_brackets(shape)}: {n_empty} empty, {n_constant} constant"),
    ]
    for name, coordinate in collection.geometry.coords.items():
        values = coordinate.to_numpy().ravel()
        if values.dtype.kind not in "iuf":
            held = ", ".join(map(str, values[:12])) + (", ..." if values.size > 12 else "")
        elif np.isnan(values).all():
            held = "not known"
        else:
            ends = dict.fromkeys(f"{end.reduce(values):.6g}" for end in (np.fmin, np.fmax))
            held = f"{' to '.join(ends)} {coordinate.attrs.get('units', '')}".strip()
        lines.append(("coordinate", f"{name}: {held}"))
    return lines


def _entry(source: NetworkSource, collection: Collection) -> str:
    keys = set(NetworkSource.model_fields)
    entry: dict[str, Any] = source.model_dump(mode="json", include=keys, exclude_defaults=True)
    if len(source.path) == 1:
        entry["path"] = source.path[0]
    if "station" not in collection.sizes:
        entry.setdefault("variable", collection.name)
    if is_gnss(collection):
        entry["model"] = "gnss"
    stem = PurePosixPath(redact(source.path[0])).stem if source.path else "*"
    stem = collection.name if "*" in stem or len(source.path) > 1 else stem
    name = re.sub(r"[^a-z0-9]+", "-", stem.lower()).strip("-") or "data"
    return yaml.dump(
        {"datasets": {name: entry}}, Dumper=_Dumper, sort_keys=False, width=1000
    ).rstrip()


class _Dumper(yaml.SafeDumper):
    """Also quotes text such as 1e4, which the catalog reads as a number and YAML 1.1 does not."""


def _text(dumper: yaml.SafeDumper, text: str) -> yaml.ScalarNode:
    style = "'" if re.fullmatch(r"[-+\d.eE]*\d", text) else None
    return dumper.represent_scalar("tag:yaml.org,2002:str", redact(text), style)


_Dumper.add_representer(str, _text)
