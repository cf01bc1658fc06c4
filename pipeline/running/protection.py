"""What a new product may not replace: an input, someone else's data, or a fuller product."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from pipeline.inspection import opening_line
from pipeline.job import Job
from pipeline.messages import InputError
from pipeline.product.attributes import resolved_entry
from pipeline.product.opening import NotAProduct, open_stored
from pipeline.product.pointer import is_published
from pipeline.running.fingerprint import Inputs, confirm, numerical_versions
from pipeline.running.published import some_of
from pipeline.running.receipts import Receipt, receipt_of
from pipeline.running.request import Request
from pipeline.time.calendars import YEAR_DAYS
from pipeline.time.epochs import format_day


def protect_other_data(request: Request, inputs: Inputs) -> None:
    """Raise unless the product's place is free, or holds an earlier product."""
    advice = "choose another `--out`, or another name for the data set"
    if request.product.resolve() in {file.place.resolve() for file in inputs.files.values()}:
        raise InputError(f"the product, {request.product}, is also one of the inputs; {advice}")
    if is_published(request.product) and receipt_of(request) is None:
        try:
            open_stored(request.product).close()
        except NotAProduct:
            message = f"{request.product} exists, and is no trendmap product; {advice}"
            raise InputError(message) from None
        except InputError:
            return  # it is damaged, and is made again


def accept(request: Request, job: Job, inputs: Inputs) -> None:
    """Say what was read, and raise if it changed meanwhile or would make a smaller product."""
    request.say(opening_line(job.collection))
    confirm(request, inputs)
    _protect_fuller_product(request, job, inputs)


def _protect_fuller_product(request: Request, job: Job, inputs: Inputs) -> None:
    """Raise if the same entry now gives less than the published product has, unless forced."""
    if request.force or not is_published(request.product):
        return
    receipt = receipt_of(request)
    try:
        with open_stored(request.product) as product:
            if not _is_same_entry(json.loads(product.attrs["catalog_entry"]), request, receipt):
                return
            names = json.loads(product.attrs["input_checksums"])
            vanished = [name for name in names if name not in inputs.checksums]
            loss = _loss(product, receipt, job, bool(vanished))
    except (InputError, KeyError):  # a damaged product has nothing left to lose
        return
    if loss:
        cause = f" These inputs have vanished: {some_of(vanished)}." if vanished else ""
        raise InputError(
            f"{request.product} was kept, because the new product would {loss}.{cause} "
            "Restore the input, or run with --force to publish the smaller product"
        )


def _is_same_entry(old: dict[str, Any], request: Request, receipt: Receipt | None) -> bool:
    """Another version of trendmap may add keys and retune a preset, with no edit by the user."""
    new = resolved_entry(request.entry)
    if receipt and receipt.versions[:1] == numerical_versions()[:1]:
        return old == new
    return _agree(old | {"model": {"preset": old["model"]["preset"]}}, new)


def _agree(old: Any, new: Any, key: str = "") -> bool:
    """Compare only the keys that both have; but the keys of `select` are the user's own."""
    if isinstance(old, Mapping) and isinstance(new, Mapping) and key != "select":
        return all(_agree(old[name], new[name], name) for name in old.keys() & new.keys())
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_agree, old, new))
    return bool(old == new)


def _loss(product: xr.Dataset, receipt: Receipt | None, job: Job, has_lost_files: bool) -> str:
    """Return the end of a sentence about what would be lost; empty if nothing would."""
    timeline, n_cells = job.collection.timeline, job.collection.n_cells
    if n_cells < product["status"].size:
        return f"have {n_cells:,} cells in place of {product['status'].size:,}"
    slack = timeline.step * YEAR_DAYS[timeline.calendar] / 2  # a stamp may move within its step

    def span(days: Any) -> str:
        return " to ".join(format_day(day, timeline.calendar) for day in (days[0], days[-1]))

    observed = np.array(receipt.observed_days if receipt else [])
    now = timeline.days[job.collection.observed.epochs]
    for old, new in ((product["time"].to_numpy(), timeline.days), (observed, now)):
        if old.size and (new[0] > old[0] + slack or new[-1] < old[-1] - slack):
            return f"span {span(new)} in place of {span(old)}"
    is_lost = np.searchsorted(now, observed - slack) == np.searchsorted(now, observed + slack)
    if has_lost_files and is_lost.any():
        return f"have no data at {is_lost.sum():,} of its epochs, from {span(observed[is_lost])}"
    return ""
