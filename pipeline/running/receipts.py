"""What a run notes of the product that it publishes, for later runs to compare with."""

import hashlib
import json
from dataclasses import asdict, dataclass, field
from typing import Any

from pipeline.product.pointer import current_version
from pipeline.read.files import file_digest
from pipeline.running.request import Request
from pipeline.storage.places import Place, files_under, write_whole
from pipeline.storage.remote import Remote
from pipeline.storage.versions import listing_of, version_of, version_of_folder


@dataclass(frozen=True, kw_only=True)
class Receipt:
    fingerprint: str
    sha256: str  # the product's `seal`
    is_final: bool  # False if some cells failed for reasons that may pass
    edition: str = ""
    was_restored: bool = False
    checksums: dict[str, str] = field(default_factory=dict)
    entry: dict[str, Any] = field(default_factory=dict)
    versions: list[str] = field(default_factory=list)
    observed_days: list[float] = field(default_factory=list)  # the epochs that hold any value
    report: str = ""  # the version of the code that made the report; empty until there is one


def receipt_of(request: Request) -> Receipt | None:
    """Return the receipt of the published product, or None if it is missing or damaged."""
    try:
        return Receipt(**json.loads(_place(request).read_bytes()))
    except (FileNotFoundError, NotADirectoryError, json.JSONDecodeError, UnicodeError, TypeError):
        return None


def save_receipt(request: Request, receipt: Receipt) -> None:
    write_whole(_place(request), json.dumps(asdict(receipt)).encode())


def seal(product: Place) -> str:
    """Return text that changes if the product is altered.

    Only a local NetCDF file is read for it. A Zarr product may be too large for that, so the sizes
    and dates of its files stand in; in a remote store, the server's versions do.
    """
    if product.suffix != ".zarr":
        if isinstance(product, Remote):
            return version_of(info := product.info()) or str(info["size"])
        return file_digest(product)
    if isinstance(folder := current_version(product), Remote):
        return version_of_folder(listing_of(folder))
    digest = hashlib.sha256()
    for path in files_under(folder) if folder and folder.is_dir() else []:
        status = path.stat()
        digest.update(f"{path.name} {status.st_size} {status.st_mtime_ns} ".encode())
    return digest.hexdigest()


def _place(request: Request) -> Place:
    return request.work / ("published-zarr.json" if request.is_zarr else "published.json")
