"""Whether the published product is up to date, and the note beside it while it is not."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import Enum, auto

from pipeline.job import Job
from pipeline.messages import InputError, RunError, redact
from pipeline.product.attributes import resolved_entry
from pipeline.product.pointer import is_published
from pipeline.read.remote import fetching_once
from pipeline.running.fingerprint import Inputs, numerical_versions, report_version, survey
from pipeline.running.receipts import Receipt, receipt_of, save_receipt, seal
from pipeline.running.request import Request
from pipeline.storage.places import Place, place_of

MOST_NAMES = 3  # of changed files, in one sentence


class Standing(Enum):
    absent = auto()
    damaged = auto()
    outdated = auto()
    unchecked = auto()  # its inputs could not be looked at
    provisional = auto()  # some cells failed for reasons that may have passed
    current = auto()


@dataclass(frozen=True)
class State:
    standing: Standing
    reasons: tuple[str, ...] = ()  # sentences that say why the product is not current


def state_of(request: Request, inputs: Inputs | None = None) -> State:
    """Return how the product stands against `inputs`, which are surveyed if they are not given.

    Nothing is written to the output folder, and no lock is taken.
    """
    if not is_published(request.product):
        return State(Standing.absent, ("There is no product yet.",))
    try:
        with fetching_once(set()):
            inputs = inputs or survey(request)
    except (InputError, RunError, OSError) as error:
        return State(
            Standing.unchecked, (f"Its inputs could not be checked: {redact(str(error))}",)
        )
    if (receipt := receipt_of(request)) is None:
        return State(Standing.outdated, ("There is no record of the run that made it.",))
    if receipt.fingerprint != inputs.fingerprint:
        return State(Standing.outdated, _changes(request, receipt, inputs))
    if receipt.sha256 != seal(request.product):
        return State(Standing.damaged, ("It has been altered or damaged since it was written.",))
    if not receipt.is_final:
        return State(Standing.provisional, ("Some cells failed for reasons that may pass.",))
    return State(Standing.current)


def record_publication(
    request: Request, job: Job, inputs: Inputs, edition: str, is_final: bool
) -> None:
    """Note what the product that has just been published was made from."""
    receipt = Receipt(
        fingerprint=inputs.fingerprint,
        sha256=seal(request.product),
        is_final=is_final,
        edition=edition,
        checksums=dict(inputs.checksums),
        entry=resolved_entry(request.entry),
        versions=numerical_versions(),
        observed_days=job.collection.timeline.days[job.collection.observed.epochs].tolist(),
    )
    save_receipt(request, receipt)
    stale_note(request.product).unlink(missing_ok=True)


def is_report_current(request: Request) -> bool:
    """Whether the report was made from the published product by the present code."""
    receipt = receipt_of(request)
    return bool(receipt and receipt.report == report_version() and request.report.is_file())


def _changes(request: Request, receipt: Receipt, inputs: Inputs) -> tuple[str, ...]:
    if receipt.was_restored:
        return ("It is an earlier product that was restored.",)
    if not receipt.versions:  # the first release noted only the fingerprint
        return ("It was made by another version of trendmap.",)
    old, new, entry = receipt.checksums, inputs.checksums, resolved_entry(request.entry)
    keys = [key for key in {**receipt.entry, **entry} if receipt.entry.get(key) != entry.get(key)]
    packages = zip(("trendmap", "NumPy", "SciPy", "Numba"), numerical_versions(), strict=True)
    found = {
        "New input": [name for name in new if name not in old],
        "Changed input": [name for name in new if old.get(name, new[name]) != new[name]],
        "Vanished input": [name for name in old if name not in new],
        "Changed settings": keys,
        "Changed software": [name for name, now in packages if now not in receipt.versions],
    }
    reasons = tuple(f"{what}: {some_of(names)}." for what, names in found.items() if names)
    return reasons or ("The order of its inputs or settings has changed.",)


def some_of(names: list[str]) -> str:
    more = f" and {len(names) - MOST_NAMES:,} more" if len(names) > MOST_NAMES else ""
    return ", ".join(names[:MOST_NAMES]) + more


def stale_note(product: Place) -> Place:
    return product.with_suffix(".stale")


def mark_all_stale(out: str, name: str, reason: str) -> None:
    """Mark the product of a data set whose entry, and so whose format, is not known."""
    with suppress(InputError):
        for suffix in (".nc", ".zarr"):
            mark_stale(place_of(out) / f"{name}{suffix}", reason)


def mark_stale(product: Place, reason: str) -> None:
    """Write the note in place: on a full disk an empty note still warns, where a rename fails."""
    now = datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S UTC")
    text = f"{product.name} may be stale.\n{now}: {reason}\nThe next good run removes this file.\n"
    with suppress(OSError, InputError, RunError):
        if is_published(product):
            stale_note(product).write_bytes(text.encode())
