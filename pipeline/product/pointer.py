"""How `NAME.zarr` changes from one whole product to the next in a single step.

Each product is a plain Zarr store in `NAME.zarr/_versions/`, which is never changed once it is
whole. On disk the link `_current` names one of them, and the top of `NAME.zarr` links through it.
Where there are no links, the top is an empty group whose attribute names the version.
"""

import json
import secrets
import shutil
from pathlib import Path

from pipeline.storage.places import Place, write_whole

VERSIONS, CURRENT = "_versions", "_current"
ATTRIBUTE = "current_version"


def is_published(product: Place) -> bool:
    return current_version(product) is not None if product.suffix == ".zarr" else product.is_file()


def current_version(product: Place) -> Place | None:
    """Return the plain Zarr store that `product` stands for, or None if there is none."""
    if isinstance(product, Path) and (product / CURRENT).exists():
        return (product / CURRENT).resolve()
    try:
        top = json.loads((product / "zarr.json").read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return product if (product / ".zgroup").is_file() else None
    except (json.JSONDecodeError, UnicodeError):
        return product
    group = top.get("attributes", {}).get(ATTRIBUTE)
    return product / VERSIONS / group.rpartition("/")[2] if group else product


def point(product: Place, version: str) -> None:
    """Make `version` the product that readers see."""
    if isinstance(product, Path) and _has_links(product):
        _point_links(product, version)
        return
    advice = f"Open this with trendmap.open_product, or open the group that `{ATTRIBUTE}` names."
    attributes = {ATTRIBUTE: f"{VERSIONS}/{version}", "comment": advice}
    top = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    write_whole(product / "zarr.json", json.dumps(top).encode())


def _has_links(folder: Path) -> bool:
    probe = folder / f".{secrets.token_hex(8)}"
    try:
        probe.symlink_to(VERSIONS)
    except OSError:
        return False
    probe.unlink()
    return True


def _point_links(product: Path, version: str) -> None:
    names = {child.name for child in (product / VERSIONS / version).iterdir()}
    for name in names:
        if not (product / name).is_symlink():
            _link(product / name, f"{CURRENT}/{name}")
    _link(product / CURRENT, f"{VERSIONS}/{version}")
    for child in product.iterdir():
        if child.is_symlink() and child.name not in {*names, CURRENT}:
            child.unlink()


def _link(path: Path, target: str) -> None:
    if path.is_dir() and not path.is_symlink():  # the product was copied with its links followed
        shutil.rmtree(path)
    new = path.with_name(f".{secrets.token_hex(8)}")
    new.symlink_to(target)
    new.replace(path)
