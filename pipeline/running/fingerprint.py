"""Digests of everything that decides a product: the code, the settings and the inputs."""

import hashlib
import json
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path

from pipeline.messages import RunError
from pipeline.read.files import InputFile, checksum, file_digest, version_mark
from pipeline.running.request import Request

CLOCK_TICK = 2.0  # seconds: the coarsest file systems cannot tell two changes within it apart

Stamp = tuple[str, int, int, int, int]


@cache
def code_version() -> str:
    """Return the release with a digest of the source, which a checkout changes between releases."""
    sources = [*_sources(files("dlm")), *_sources(files("pipeline"), without="report")]
    return f"{version('trendmap')}+{_digest_of(sources)}"


@cache
def report_version() -> str:
    """Return a digest of the report's own code, which decides the page but no number."""
    return f"{code_version()}+{_digest_of(list(_sources(files('pipeline') / 'report')))}"


def numerical_versions() -> list[str]:
    return [code_version(), *map(version, ("numpy", "scipy", "numba"))]


def _sources(folder: Traversable, without: str = "") -> Iterator[Traversable]:
    for item in sorted(folder.iterdir(), key=lambda item: item.name):
        if item.is_dir() and item.name != without:
            yield from _sources(item)
        elif item.name.endswith((".py", ".js", ".css", ".html", ".json", "presets.yaml")):
            yield item


def _digest_of(sources: list[Traversable]) -> str:
    content = b"".join(source.read_bytes().replace(b"\r\n", b"\n") for source in sources)
    return hashlib.sha256(content).hexdigest()[:12]


@dataclass(frozen=True)
class Inputs:
    """The input files of a request, by name, as they were when they were surveyed."""

    files: Mapping[str, InputFile]
    checksums: Mapping[str, str]  # of the content; for a remote file, of its version if it has one
    fingerprint: str
    known: Mapping[Stamp, str] = field(default_factory=dict)  # saves reading a file twice in a run

    def provenance(self) -> dict[str, str]:
        """Return the checksums for the product, which are of the content wherever that is here."""
        return {
            name: checksum(file) if file.remote else self.checksums[name]
            for name, file in self.files.items()
        }


def survey(request: Request, earlier: Inputs | None = None) -> Inputs:
    """Look at every input. A remote one is fetched only if its server names no version."""
    # Workers import this module for `code_version`, and should not wait for xarray to load.
    from pipeline.product.attributes import resolved_entry
    from pipeline.read.dispatch import input_files

    known = dict(earlier.known if earlier else {})

    def digest(path: Path) -> str:
        if (stamp := _stamp(path)) is None:
            return file_digest(path)
        if stamp not in known:
            known[stamp] = file_digest(path)
        return known[stamp]

    named: dict[str, InputFile] = {}
    for file in [] if request.entry.simulate else input_files(request.entry, request.root):
        name = file.name
        while name in named:  # two sources may call their files alike
            name += "'"
        named[name] = file
    checksums = {name: version_mark(f) or checksum(f, digest) for name, f in named.items()}
    decisive = json.dumps([numerical_versions(), resolved_entry(request.entry), checksums])
    fingerprint = hashlib.sha256(decisive.encode()).hexdigest()
    return Inputs(files=named, checksums=checksums, fingerprint=fingerprint, known=known)


def confirm(request: Request, inputs: Inputs) -> None:
    """Raise if an input changed while it was read, since the product would then misname it."""
    changed = sorted(survey(request, inputs).checksums.items() ^ inputs.checksums.items())
    if changed:
        raise RunError(f"{changed[0][0]} changed while it was being read; run again")


def _stamp(path: Path) -> Stamp | None:
    """Return what any change to the file alters, or None if a change could go unseen."""
    status = path.stat()
    if time.time() - max(status.st_ctime, status.st_mtime) < CLOCK_TICK:
        return None
    return str(path), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
