"""What a run is asked to do: a catalog entry, with the options that override it."""

from dataclasses import dataclass
from pathlib import Path

from pipeline.catalog.entry import Entry
from pipeline.catalog.file import Catalog
from pipeline.catalog.loader import validate
from pipeline.catalog.operations import Cluster


@dataclass(frozen=True)
class Request:
    name: str
    entry: Entry
    root: Path
    out: Path
    force: bool = False

    @property
    def product(self) -> Path:
        return self.out / f"{self.name}.nc"

    @property
    def report(self) -> Path:
        return self.out / f"{self.name}.html"

    @property
    def work(self) -> Path:
        return self.out / ".trendmap" / self.name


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
    out = Path(options.out).expanduser()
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
