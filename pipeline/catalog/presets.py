"""Presets, and how an entry overrides one."""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import yaml

from pipeline.messages import suggestion

DEFAULT_PRESET = "climate"


@cache
def presets() -> dict[str, dict[str, Any]]:
    return yaml.safe_load(files("pipeline.catalog").joinpath("presets.yaml").read_text("utf-8"))


def preset_name(model: object) -> object:
    return model.get("preset", DEFAULT_PRESET) if isinstance(model, Mapping) else model


def with_preset(model: object) -> object:
    """The preset's model, overridden key by key within each component.

    A mapping changes the preset's first component of its kind; a list replaces them all.
    """
    if not isinstance(model, str | Mapping):
        return model
    name = preset_name(model)
    if not isinstance(name, str) or name not in presets():
        raise ValueError(f"there is no preset `{name}`{suggestion(str(name), presets())}")
    merged = {**presets()[name]["model"], "preset": name}
    for key, value in model.items() if isinstance(model, Mapping) else ():
        base = merged.get(key)
        if isinstance(value, Mapping) and isinstance(base, list):
            value = [_changed(base[0], value), *base[1:]]
        elif isinstance(value, Mapping) and isinstance(base, Mapping):
            # Each kind of white noise has its own keys.
            value = value if "kind" in value else _changed(base, value)
        merged[key] = value
    return merged


def _changed(component: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A parameter that states neither a `prior` nor a `value` adds to the preset's."""
    merged = {**component, **changes}
    for key, change in changes.items():
        old = component.get(key)
        if (
            isinstance(old, Mapping)
            and isinstance(change, Mapping)
            and not {"prior", "value"} & {*change}
        ):
            merged[key] = {**old, **change}
    return merged


def with_entry_defaults(entry: Mapping[str, Any]) -> dict[str, Any]:
    """Return the entry with what its preset says outside `model`, overridden key by key."""
    name, merged = preset_name(entry["model"]), dict(entry)
    for key, default in (presets().get(name, {}) if isinstance(name, str) else {}).items():
        value = entry.get(key, default)
        if key != "model" and isinstance(default, Mapping) and isinstance(value, Mapping):
            value = {**default, **value}
        merged[key] = default if value is True and isinstance(default, Mapping) else value
    return merged
