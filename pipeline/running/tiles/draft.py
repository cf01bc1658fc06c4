"""A Zarr product that is being made. The next run with the same inputs goes on with it."""

import hashlib
from dataclasses import dataclass

from pipeline.messages import RunError
from pipeline.product.pointer import VERSIONS
from pipeline.product.zarr_form import ROOT
from pipeline.running.editions import new_id
from pipeline.running.request import Request
from pipeline.storage.places import Place, children, remove_tree, write_whole


@dataclass(frozen=True)
class Draft:
    edition: str
    store: Place  # the version of the product, which no reader sees yet
    work: Place  # for the blocks' checkpoints, and the transposed input

    def is_within_reach(self) -> bool:
        """Tell whether this machine sees the run's own folder, and not one of the same name."""
        try:
            return (self.work / "edition").read_bytes().decode() == self.edition
        except (OSError, ValueError, RunError):
            return False

    def require_reach(self) -> None:
        if not self.is_within_reach():
            raise RunError(
                f"a worker cannot reach {self.work}, though others could; give all workers the "
                "same disks and credentials, or none"
            )


def open_draft(request: Request, fingerprint: str) -> Draft:
    """Return the draft for that `fingerprint` of the inputs, and remove any other."""
    key = hashlib.sha256(f"{fingerprint} {request.entry.block_size}".encode()).hexdigest()[:16]
    work, versions = (
        (request.work / "draft" / key).absolute(),
        request.product.absolute() / VERSIONS,
    )
    try:
        edition = (work / "edition").read_bytes().decode()
    except FileNotFoundError:
        edition = ""
    # A whole version is never written to again, and one that was removed took its blocks with it.
    is_unfinished = (
        edition and children(versions / edition) and not (versions / edition / ROOT).is_file()
    )
    if request.force or not is_unfinished:
        discard_drafts(request)
        edition = new_id()
        write_whole(work / "edition", edition.encode())
    return Draft(edition, versions / edition, work)


def discard_drafts(request: Request) -> None:
    remove_tree(request.work / "draft")
