"""The fingerprint of everything that decides a product."""

import hashlib
import json
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from pipeline.messages import RunError
from pipeline.product.attributes import resolved_entry
from pipeline.read.dispatch import input_files
from pipeline.read.files import InputFile, checksum
from pipeline.running.checkpoints import numerical_versions
from pipeline.running.request import Request

CLOCK_TICK = 2.0  # seconds: the coarsest file systems cannot tell two changes within it apart

Stamp = tuple[str, int, int, int, int]


@dataclass(frozen=True)
class Inputs:
    checksums: Mapping[str, str]
    fingerprint: str
    paths: frozenset[Path]
    known: Mapping[Stamp, str] = field(default_factory=dict)  # saves reading a file twice in a run


def survey(request: Request, earlier: Inputs | None = None) -> Inputs:
    checksums, known = {}, dict(earlier.known if earlier else {})
    files = [] if request.entry.simulate else input_files(request.entry, request.root)
    for file in files:
        stamp = _stamp(file)
        digest = (stamp and known.get(stamp)) or checksum(file)
        name = file.name
        while name in checksums:  # two sources may call their files alike
            name += "'"
        checksums[name] = digest
        if stamp:
            known[stamp] = digest
    decisive = json.dumps([numerical_versions(), resolved_entry(request.entry), checksums])
    paths = frozenset(file.local.resolve() for file in files)
    return Inputs(checksums, hashlib.sha256(decisive.encode()).hexdigest(), paths, known)


def confirm(request: Request, inputs: Inputs) -> None:
    """After reading: the product must not carry the checksum of something else."""
    changed = sorted(survey(request, inputs).checksums.items() ^ inputs.checksums.items())
    if changed:
        raise RunError(f"{changed[0][0]} changed while it was being read; run again")


def _stamp(file: InputFile) -> Stamp | None:
    """What any change to the file alters; None if a change could go unseen."""
    status = file.local.stat()
    if file.local.is_dir() or time.time() - max(status.st_ctime, status.st_mtime) < CLOCK_TICK:
        return None
    return str(file.local), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
