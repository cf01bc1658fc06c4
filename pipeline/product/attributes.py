"""The product's CF attributes, and its record of how it was made."""

import json
import re
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import numpy as np

from pipeline.catalog.entry import OPERATIONAL_KEYS, Entry
from pipeline.job import Job
from pipeline.messages import redact
from pipeline.product.opening import FORMAT_VERSION
from pipeline.product.variables import SUFFIXES, Variable

# Common spellings that UDUNITS does not know, or reads as something else.
_SPELLINGS = {
    "deg c": "degC",
    "deg. c": "degC",
    "degrees c": "degC",
    "degrees celsius": "degC",
    "deg k": "K",
}


def resolved_entry(entry: Entry) -> dict[str, Any]:
    """With its preset and defaults spelt out, and without credentials."""

    def cleaned(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: cleaned(item) for key, item in value.items()}
        if isinstance(value, list):
            return [cleaned(item) for item in value]
        return redact(value) if isinstance(value, str) else value

    return cleaned(entry.model_dump(mode="json", exclude=OPERATIONAL_KEYS))


def global_attributes(job: Job, checksums: Mapping[str, str]) -> dict[str, Any]:
    entry, collection, timeline = job.entry, job.collection, job.collection.timeline
    now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    packages = ("trendmap", "numpy", "scipy", "numba", "xarray", "netCDF4")
    return {
        "Conventions": "CF-1.8",
        "title": entry.title or f"Trends of {collection.long_name or collection.name}: {job.name}",
        "source": f"trendmap's fit to {'SIMULATED data' if entry.simulate else collection.name}",
        "history": f"{now} trendmap {version('trendmap')}",
        "date_created": now,
        "product_format_version": np.int32(FORMAT_VERSION),
        "dataset": job.name,
        "input_variable": collection.name,
        "input_long_name": collection.long_name or collection.name,
        "input_checksums": json.dumps(
            {redact(name): f"sha256:{sha}" for name, sha in checksums.items()}
        ),
        "catalog_entry": json.dumps(resolved_entry(entry)),
        "preset": entry.model.preset,
        "method": (entry.method or entry.model.method) if job.plan.labels["parameter"] else "fixed",
        "seed": np.int32(entry.seed),
        "sampling": timeline.sampling,
        "time_step_years": timeline.step,
        "versions": json.dumps({name: version(name) for name in packages}),
        "notices": json.dumps([redact(notice) for notice in collection.notices]),
    }


def variable_attributes(job: Job, variable: Variable, suffix: str) -> dict[str, Any]:
    collection, entry = job.collection, job.entry
    attributes: dict[str, Any] = {"long_name": SUFFIXES[suffix].format(variable.description)}
    units = "1" if suffix == "_prob_positive" else units_of(variable.units, collection.units)
    if units:
        attributes["units"] = units
    if variable.flags:
        attributes["flag_values"] = np.arange(len(variable.flags), dtype=variable.dtype)
    if variable.bits:
        attributes["flag_masks"] = 1 << np.arange(len(variable.bits), dtype=variable.dtype)
    if variable.flags or variable.bits:
        attributes["flag_meanings"] = " ".join(variable.flags or variable.bits)
    if "trend_difference" in variable.name and entry.compared:
        attributes["periods"] = json.dumps(entry.compared)
        attributes["comment"] = "{1} minus {0}".format(*entry.compared)
    if variable.name.endswith("_fdr"):
        attributes["false_discovery_rate"] = entry.false_discovery_rate
    if variable.name in job.plan.parameters:
        attributes["time_step_years"] = collection.timeline.step
    if collection.grid_mapping:
        attributes["grid_mapping"] = collection.grid_mapping
    return attributes


def units_of(template: str | None, data: str | None) -> str | None:
    """None where they depend on the data's units, and those are not known."""
    if template is None or "{data}" not in template:
        return template
    if not data:
        return None
    data = _SPELLINGS.get(data.lower(), data)
    is_compound = template != "{data}" and re.search(r"/|\bper\b", data)
    return template.replace("{data}", f"({data})" if is_compound else data)
