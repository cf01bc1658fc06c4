"""Replacing a product, keeping those before it, and going back to one of them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from pipeline.messages import InputError, suggestion
from pipeline.product.opening import open_stored
from pipeline.product.pointer import VERSIONS, current_version, is_published, point
from pipeline.running.receipts import Receipt, receipt_of, save_receipt, seal
from pipeline.running.request import Request
from pipeline.storage.places import Place, children, copy_whole, remove_tree, replacing


@dataclass(frozen=True)
class Edition:
    """A product that was published. `open_product` opens its `place`."""

    id: str  # the time of its making, such as 20240131T043000.123Z
    place: Place


def new_id() -> str:
    return datetime.now(UTC).strftime("%Y%m%dT%H%M%S.%f")[:-3] + "Z"


def earlier_products(request: Request) -> list[Edition]:
    """Return the kept products other than the published one, the newest first."""
    if request.is_zarr:
        current = current_version(request.product)
        # A version's own metadata is written last, so one without it is unfinished.
        found = [
            Edition(place.name, place)
            for place in children(request.product / VERSIONS)
            if (current is None or place.name != current.name) and (place / "zarr.json").is_file()
        ]
    else:
        places = [place for place in children(_shelf(request)) if place.suffix == ".nc"]
        found = [Edition(place.name.removesuffix(".nc"), place) for place in places]
    return found[::-1]


def previous_product(request: Request) -> Place | None:
    """Return the newest of the earlier products, if any is kept."""
    return next((edition.place for edition in earlier_products(request)), None)


@contextmanager
def new_netcdf(request: Request) -> Iterator[Path]:
    """Yield a path to write to. If the block ends well, that file becomes the product."""
    with replacing(request.product, request.scratch) as partial:
        yield partial
        _retire(request)


def publish_version(request: Request, edition: str) -> None:
    """Make a finished version of a Zarr product the one that readers see."""
    _retire(request)
    point(request.product, edition)


def prune(request: Request) -> None:
    """Remove the products beyond the entry's `keep`, and what unfinished runs left."""
    editions = earlier_products(request)
    if not request.is_zarr:
        for edition in editions[request.entry.keep :]:
            edition.place.unlink(missing_ok=True)
        return
    wanted = [current_version(request.product), *(e.place for e in editions[: request.entry.keep])]
    for place in children(request.product / VERSIONS):
        if place.name not in {each.name for each in wanted if each}:
            (place / "zarr.json").unlink(missing_ok=True)  # first, so that no half counts as whole
            remove_tree(place)


def restore(request: Request, wanted: str | None = None) -> Edition:
    """Publish the earlier product with the id `wanted`, or else the newest. Hold the lock."""
    editions = {edition.id: edition for edition in earlier_products(request)}
    if not editions:
        raise InputError(f"no earlier product of {request.product} is kept")
    if wanted is not None and wanted not in editions:
        raise InputError(f"no earlier product has the id {wanted}{suggestion(wanted, editions)}")
    edition = editions[wanted or next(iter(editions))]
    with open_stored(edition.place) as product:
        fingerprint = str(product.attrs.get("fingerprint", ""))
    if request.is_zarr:
        publish_version(request, edition.id)
    else:
        _retire(request)
        copy_whole(edition.place, request.product)
        edition.place.unlink()
    receipt = Receipt(
        fingerprint=fingerprint,
        sha256=seal(request.product),
        is_final=True,
        edition=edition.id,
        was_restored=True,
    )
    save_receipt(request, receipt)
    return edition


def _retire(request: Request) -> None:
    """Keep a copy of the product that is about to be replaced, and remove its pages."""
    if not request.is_zarr and is_published(request.product):
        receipt = receipt_of(request)
        is_known = receipt and receipt.edition and receipt.sha256 == seal(request.product)
        if is_known or not _is_damaged(request.product):
            edition = receipt.edition if receipt and is_known else new_id()
            copy_whole(request.product, _shelf(request) / f"{edition}.nc")
    for page in (request.report, request.changes(".html"), request.changes(".json")):
        page.unlink(missing_ok=True)


def _is_damaged(product: Place) -> bool:
    """Whether it cannot be opened, so that keeping it would only push a good product out."""
    try:
        open_stored(product).close()
    except InputError:
        return True
    return False


def _shelf(request: Request) -> Place:
    return request.work / "earlier"
