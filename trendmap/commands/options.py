"""Command-line options as catalog keys."""

from argparse import Namespace
from typing import Any

from pipeline.catalog.document import parse
from pipeline.catalog.entry import Entry
from pipeline.catalog.loader import validate
from pipeline.messages import InputError

_FLAGS = ("variable", "uncertainty", "group", "units", "model", "method", "seed")


def keys_from(arguments: Namespace) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for text in arguments.settings:
        found = parse(text, "--set").data
        if not isinstance(found, dict):
            raise InputError(f"--set takes a catalog key as in 'missing: -999', not {text!r}")
        keys |= found
    flags = {flag: getattr(arguments, flag, None) for flag in _FLAGS}
    return keys | {flag: value for flag, value in flags.items() if value is not None}


def entry_from(arguments: Namespace, **defaults: Any) -> Entry:
    return validate({**defaults, **keys_from(arguments), "path": arguments.files}, Entry, "options")
