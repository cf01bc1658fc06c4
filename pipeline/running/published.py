"""What is known of the published product, and the note beside it while it is stale."""

import hashlib
import json
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime
from enum import Enum, auto
from pathlib import Path

import netCDF4

from pipeline.atomic import written_beside
from pipeline.messages import InputError
from pipeline.running.request import Request


class Standing(Enum):
    absent = auto()
    damaged = auto()
    outdated = auto()
    provisional = auto()  # some cells failed for reasons that may have passed
    current = auto()


def standing_of(request: Request, fingerprint: str) -> Standing:
    if not request.product.is_file():
        return Standing.absent
    try:
        receipt = json.loads(_receipt(request).read_bytes())
        if receipt["fingerprint"] != fingerprint:
            return Standing.outdated
        if receipt["sha256"] != _sha256(request.product):
            return Standing.damaged
        return Standing.current if receipt["is_final"] else Standing.provisional
    except (OSError, ValueError, KeyError, TypeError):
        return Standing.outdated


def protect_other_data(request: Request, inputs: Collection[Path]) -> None:
    """A product replaces only an earlier product."""
    advice = "choose another `--out`, or another name for the data set"
    if request.product.resolve() in inputs:
        raise InputError(f"the product, {request.product}, is also one of the inputs; {advice}")
    if request.product.is_file() and not _receipt(request).exists():
        with suppress(OSError), netCDF4.Dataset(request.product) as other:
            if "product_format_version" not in other.ncattrs():
                raise InputError(f"{request.product} exists, and is no trendmap product; {advice}")


def record(request: Request, fingerprint: str, is_final: bool) -> None:
    receipt = {"fingerprint": fingerprint, "sha256": _sha256(request.product), "is_final": is_final}
    with written_beside(_receipt(request)) as partial:
        partial.write_text(json.dumps(receipt))


def stale_note(product: Path) -> Path:
    return product.with_suffix(".stale")


def mark_stale(product: Path, reason: str) -> None:
    """Written in place: on a full disk an empty note still says it, where a rename would not."""
    now = datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S UTC")
    text = f"{product.name} may be stale.\n{now}: {reason}\nThe next good run removes this file.\n"
    with suppress(OSError):
        if product.is_file():
            stale_note(product).write_text(text, encoding="utf-8")


def _receipt(request: Request) -> Path:
    return request.work / "published.json"


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
