"""Load YAML into a pydantic model, with errors that say where and what to type instead."""

import re
import types
import typing
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from pipeline.catalog.document import Document, Location, dotted, parse
from pipeline.messages import InputError, redact, suggestion
from pipeline.storage.places import Place, local_copy
from pipeline.text import read_text

MAX_CATALOG_BYTES = 1 << 20
MAX_PROBLEMS_SHOWN = 5

M = TypeVar("M", bound=BaseModel)

_EXPECTED = {
    "model_type": "a mapping of keys to values",
    "dict_type": "a mapping of keys to values",
    "tuple_type": "a list",
    "list_type": "a list",
    "string_type": "text",
    "float_parsing": "a number",
    "float_type": "a number",
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "int_from_float": "a whole number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
}


@dataclass(frozen=True)
class _CatalogFile:
    name: str
    local: Path


def load_yaml(path: Place, schema: type[M]) -> M:
    with local_copy(path) as local:
        text = read_text(_CatalogFile(str(path), local), MAX_CATALOG_BYTES)
    return _validated(parse(text, str(path)), schema)


def validate(data: object, schema: type[M], where: str) -> M:
    """Check a mapping that comes from no file; `where` starts each message."""
    return _validated(Document(where, data), schema)


def _validated(document: Document, schema: type[M]) -> M:
    try:
        return schema.model_validate(document.data)
    except ValidationError as error:
        details = error.errors(include_url=False)[:200]
    problems: dict[Location, list[ErrorDetails]] = {}
    for detail in details:
        problems.setdefault(_location(detail, document.data), []).append(detail)
    # Each member of a union complains; the one that got furthest is the one that was meant.
    deepest = [at for at in problems if not any(at != b and at == b[: len(at)] for b in problems)]
    deepest.sort(key=lambda at: problems[at][0]["type"] == "missing")  # often just misspelt
    messages = []
    for at in deepest[:MAX_PROBLEMS_SHOWN]:
        known = [at[:n] for n in range(len(at) + 1) if at[:n] in document.lines]
        place = f"{document.name}, line {document.lines[known[-1]]}" if known else document.name
        parts = [place, dotted(at), _describe(problems[at], schema)]
        messages.append(": ".join(filter(None, parts)))
    raise InputError(redact("\n".join(messages)))


def _location(detail: ErrorDetails, data: Any) -> Location:
    """The keys as typed: pydantic's location also names union members and implied lists."""
    found = []
    for part in detail["loc"]:
        in_list = isinstance(data, list | tuple) and isinstance(part, int) and part < len(data)
        if in_list or (isinstance(data, Mapping) and part in data):
            found.append(part)
            data = data[part]
    if detail["type"] == "missing" and isinstance(detail["loc"][-1], str):
        found.append(detail["loc"][-1])
    return tuple(found)


def _describe(details: list[ErrorDetails], schema: type[BaseModel]) -> str:
    for detail in details:
        if detail["type"] == "extra_forbidden":
            *parents, key = detail["loc"]
            hint = "; put a space after the colon" if ":" in str(key) else ""
            return "unknown key" + (hint or suggestion(str(key), _keys_at(schema, parents)))
        if detail["type"] == "missing":
            return "is required" if isinstance(detail["loc"][-1], str) else "has too few items"
        if detail["type"] in ("value_error", "assertion_error"):
            return detail["msg"].partition(", ")[2]
    given = details[0]["input"]
    if given is None:
        return "has no value"
    shown = "a mapping" if isinstance(given, Mapping) else redact(repr(given))[:80]
    if "storage_options" in details[0]["loc"]:  # which may hold a secret
        shown = "what is there"
    expected = dict.fromkeys(
        _EXPECTED.get(detail["type"]) or re.sub(r"^\w+ should (be )?", "", detail["msg"])
        for detail in details
    )
    choices = re.findall(r"'([^']*)'", " ".join(expected))
    hint = suggestion(given, choices) if isinstance(given, str) else ""
    return f"expected {' or '.join(expected)}, not {shown}" + (hint if "mean" in hint else "")


def _keys_at(schema: type[BaseModel], location: list[str | int]) -> list[str]:
    kinds = [schema]
    for part in location:
        inner = [member for kind in kinds for member in _inside(kind, part)]
        kinds = inner or kinds  # a part that leads nowhere names a union member
    return [key for kind in kinds for key in _fields(kind)]


def _inside(kind: Any, part: str | int) -> list[Any]:
    if part in (fields := _fields(kind)):
        return _members(fields[part])
    arguments, origin = typing.get_args(kind), typing.get_origin(kind)
    if isinstance(origin, type) and issubclass(origin, Mapping):
        return _members(arguments[-1])
    return [m for item in arguments for m in _members(item)] if isinstance(part, int) else []


def _fields(kind: Any) -> dict[Any, Any]:
    fields = getattr(kind, "model_fields", {})
    return {field.alias or name: field.annotation for name, field in fields.items()}


def _members(kind: Any) -> list[Any]:
    origin = typing.get_origin(kind)
    if origin is typing.Annotated:
        return _members(typing.get_args(kind)[0])
    if origin in (typing.Union, types.UnionType):
        return [member for option in typing.get_args(kind) for member in _members(option)]
    return [kind]
