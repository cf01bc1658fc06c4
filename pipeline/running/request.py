"""What a run is asked to do: a catalog entry, with the options that override it."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from pipeline.catalog.entry import Entry
from pipeline.catalog.file import Catalog
from pipeline.catalog.loader import validate
from pipeline.catalog.operations import Cluster
from pipeline.storage.places import Place, cache_folder, public_place, writable


@dataclass(frozen=True)
class Request:
    name: str
    entry: Entry
    root: Path
    out: Place
    force: bool = False
    # The remote files with no version that this run has fetched, and need not fetch again.
    fetched: set[str] = field(default_factory=set, compare=False, repr=False)
    # It takes the lines that are meant for whoever watches the run.
    say: Callable[[str], None] = field(default=lambda line: None, compare=False, repr=False)

    @property
    def is_zarr(self) -> bool:
        return self.entry.output.format == "zarr"

    @property
    def product(self) -> Place:
        return self.out / f"{self.name}.{'zarr' if self.is_zarr else 'nc'}"

    @property
    def report(self) -> Place:
        return self.out / f"{self.name}.html"

    def changes(self, suffix: str) -> Place:
        """Return where the comparison with the product before lies, as `.html` or `.json`."""
        return self.out / f"{self.name}.changes{suffix}"

    @property
    def work(self) -> Place:
        """The folder of checkpoints and records, which goes wherever the product goes."""
        return self.out / ".trendmap" / self.name

    @property
    def scratch(self) -> Path:
        """A folder on this machine, for the lock, logs and temporary files."""
        if isinstance(work := self.work, Path):
            return work
        return cache_folder() / "runs" / hashlib.sha256(work.url.encode()).hexdigest()[:24]


@dataclass(frozen=True)
class Options:
    """As on the command line."""

    out: str = "out"
    workers: int | None = None
    scheduler: str | None = None
    cluster: str | None = None
    seed: int | None = None
    force: bool = False


def request_for(catalog: Catalog, name: str, options: Options) -> Request:
    entry = catalog.entry(name)
    changes: dict[str, object] = {"cluster": _cluster(entry.cluster or Cluster(), options)}
    if options.seed is not None:
        changes["seed"] = validate({"seed": options.seed}, Entry, "options").seed
    out = writable(public_place(options.out, "--out"))
    return Request(name, entry.model_copy(update=changes), catalog.root, out, options.force)


def _cluster(listed: Cluster, options: Options) -> Cluster:
    """The options change the catalog's cluster; if they name another kind, they replace it."""
    keys = listed.model_dump(exclude_none=True)
    listed_kind = "scheduler" if listed.scheduler else listed.kind
    kind = "scheduler" if options.scheduler else options.cluster or listed_kind
    if kind != listed_kind:
        keys = {"timeout": listed.timeout}
    if options.scheduler and not options.scheduler.startswith("tls://"):
        keys.pop("tls", None)
    if options.workers and listed.min_workers and "min_workers" in keys:
        keys["min_workers"] = min(listed.min_workers, options.workers)
    given = {"kind": options.cluster, "workers": options.workers, "scheduler": options.scheduler}
    keys |= {key: value for key, value in given.items() if value is not None}
    return validate(keys, Cluster, "options")
