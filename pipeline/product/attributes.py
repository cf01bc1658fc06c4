"""The product's CF attributes, and its record of how it was made."""

import json
import re
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import numpy as np

from pipeline.catalog.entry import OPERATIONAL_KEYS, Entry
from pipeline.fitting.variables import SUFFIXES, Variable
from pipeline.messages import kind_of_notice, redact
from pipeline.product.opening import FORMAT_VERSION
from pipeline.product.subject import Subject

# Common spellings that UDUNITS does not know, or reads as something else.
_SPELLINGS = {
    "deg c": "degC",
    "deg. c": "degC",
    "degrees c": "degC",
    "degrees celsius": "degC",
    "deg k": "K",
}
_TEMPERATURE = re.compile(
    r"m?K|°[CFK]|(?i:kelvins?|celsius|fahrenheit|deg(rees?)?[ _]?(c|f|k|celsius|fahrenheit|kelvin))"
)
# Every other variable in the data's units is a change or a spread.
_LEVELS = (
    "level", "observation", "fitted", "regression_level", "level_draws", "simulated", "term_series",
)  # fmt: skip
_DATE_COMMENT = (
    "A date as a decimal year of the time axis's calendar: 1997.5 is the middle of 1997. "
    "It is not a duration, and must not be converted to other units."
)


def resolved_entry(entry: Entry) -> dict[str, Any]:
    """Return what of the entry decides the numbers, spelt out in full and without credentials."""

    def cleaned(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: cleaned(item) for key, item in value.items() if key != "storage_options"}
        if isinstance(value, list):
            return [cleaned(item) for item in value]
        return redact(value) if isinstance(value, str) else value

    resolved = cleaned(entry.model_dump(mode="json", exclude=OPERATIONAL_KEYS))
    del resolved["output"]["format"]
    return resolved


def global_attributes(job: Subject, checksums: Mapping[str, str]) -> dict[str, Any]:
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
            {redact(name): x if ":" in x else f"sha256:{x}" for name, x in checksums.items()}
        ),
        "catalog_entry": json.dumps(resolved_entry(entry)),
        "preset": entry.model.preset,
        "method": (entry.method or entry.model.method) if job.plan.labels["parameter"] else "fixed",
        "seed": np.int32(entry.seed),
        "sampling": timeline.sampling,
        "time_step_years": timeline.step,
        "versions": json.dumps({name: version(name) for name in packages}),
        "notices": json.dumps([redact(notice) for notice in collection.notices]),
        "notice_kinds": json.dumps([kind_of_notice(one).value for one in collection.notices]),
    }


def variable_attributes(job: Subject, variable: Variable, suffix: str) -> dict[str, Any]:
    collection, entry = job.collection, job.entry
    attributes: dict[str, Any] = {"long_name": SUFFIXES[suffix].format(variable.description)}
    data_units = collection.units if variable.name == "geometric_mean" else job.plan.units
    units = "1" if suffix == "_prob_positive" else units_of(variable.units, data_units)
    if units:
        attributes["units"] = units
    attributes |= _meaning_of_units(variable, suffix, collection.units)
    if not suffix and variable.parts > 1:
        attributes["ancillary_variables"] = " ".join(variable.names[1:])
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


def _meaning_of_units(variable: Variable, suffix: str, data: str | None) -> dict[str, str]:
    """Return the attributes that keep a program from converting the units wrongly."""
    if variable.units == "year" and variable.name.endswith("_year") and suffix != "_sd":
        return {"comment": _DATE_COMMENT}
    is_temperature = _TEMPERATURE.fullmatch(_SPELLINGS.get((data or "").lower(), data or ""))
    if not is_temperature or "{data}" not in (variable.units or "") or suffix == "_prob_positive":
        return {}
    # The input may itself be an anomaly, so a level is not known to lie on the scale.
    is_level = variable.name in _LEVELS and suffix != "_sd"
    return {"units_metadata": f"temperature: {'unknown' if is_level else 'difference'}"}


def units_of(template: str | None, data: str | None) -> str | None:
    """None where they depend on the data's units, and those are not known."""
    if template is None or "{data}" not in template:
        return template
    if not data:
        return None
    data = _SPELLINGS.get(data.lower(), data)
    is_compound = template != "{data}" and re.search(r"/|\bper\b", data)
    return template.replace("{data}", f"({data})" if is_compound else data)
