"""The catalog file as a whole."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from pipeline.catalog.base import Section
from pipeline.catalog.entry import Entry
from pipeline.catalog.loader import load_yaml
from pipeline.catalog.operations import Cluster
from pipeline.catalog.rooting import under_root
from pipeline.messages import InputError, suggestion
from pipeline.storage.places import READABLE, Place, place_of, public_place
from pipeline.storage.remote import Remote

FILE_NAME = "data_catalog.yaml"


def _safe_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w.+-]{0,99}", name):
        raise ValueError("a name becomes a file name: use letters, digits and _ . + - only")
    return name


def _distinct(datasets: dict[str, Entry]) -> dict[str, Entry]:
    if len({name.casefold() for name in datasets}) < len(datasets):
        raise ValueError("two names differ only in case, and would share a file on some systems")
    return datasets


class CatalogFile(Section):
    version: Annotated[Literal["1"], BeforeValidator(str)] = "1"
    root: str = "."
    storage_options: dict[str, Any] = Field(default_factory=dict, repr=False)  # for a remote `root`
    cluster: Cluster | None = None  # for entries that have none
    datasets: Annotated[
        dict[Annotated[str, AfterValidator(_safe_name)], Entry], AfterValidator(_distinct)
    ]


@dataclass(frozen=True)
class Catalog:
    path: Place
    root: Path
    entries: dict[str, Entry]

    def entry(self, name: str) -> Entry:
        if name in self.entries:
            return self.entries[name]
        message = f"{self.path} has no data set `{name}`{suggestion(name, self.entries)}"
        if Path(name).is_file():
            message += f"\n{name} is a file: `trendmap fit` takes files, and needs no catalog."
        elif self.path == packaged_catalog():
            message += (
                f"\nThat is the packaged catalog. Name yours with --catalog, or run where its "
                f"{FILE_NAME} is."
            )
        raise InputError(message)


def packaged_catalog() -> Path:
    """A wheel holds it in this package; a checkout, at its top."""
    here = Path(__file__).parent
    return here / FILE_NAME if (here / FILE_NAME).exists() else here.parents[1] / FILE_NAME


def load_catalog(path: Place | str | None = None) -> Catalog:
    """`path`, else the working folder's catalog, else the packaged one."""
    if path is None:
        path = FILE_NAME if Path(FILE_NAME).exists() else packaged_catalog()
    path = public_place(path, "--catalog")
    content = load_yaml(path, CatalogFile)
    entries = {
        name: entry.model_copy(update={"cluster": entry.cluster or content.cluster})
        for name, entry in content.datasets.items()
    }
    root = place_of(content.root, protocols=READABLE)
    if isinstance(root, Path) and not root.is_absolute():
        folder = path.parent.absolute()
        root = folder / root if isinstance(folder, Path) else folder.joined(content.root)
    if isinstance(root, Remote):
        rooted = replace(root, options=content.storage_options)
        return Catalog(path, Path(), {k: under_root(entry, rooted) for k, entry in entries.items()})
    return Catalog(path, root, entries)
