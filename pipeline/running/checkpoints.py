"""Finished blocks on disk, each under a key made of everything that decides its result."""

import hashlib
import json
import zlib
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path

import numpy as np

from pipeline.atomic import written_beside
from pipeline.fitting.block import Block, BlockResult, blank_records
from pipeline.fitting.plan import Plan


@cache
def code_version() -> str:
    """The release, with a digest of the source, which a checkout changes between releases."""
    digest = hashlib.sha256()

    def add(folder: Traversable) -> None:
        for item in sorted(folder.iterdir(), key=lambda item: item.name):
            if item.is_dir() and item.name != "report":  # which decides no number
                add(item)
            elif item.name.endswith(".py") or item.name == "presets.yaml":
                digest.update(item.read_bytes().replace(b"\r\n", b"\n"))

    add(files("dlm"))
    add(files("pipeline"))
    return f"{version('trendmap')}+{digest.hexdigest()[:12]}"


def numerical_versions() -> list[str]:
    return [code_version(), *map(version, ("numpy", "scipy", "numba"))]


class Checkpoints:
    def __init__(self, folder: Path, plan: Plan) -> None:
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)
        self._dtype = blank_records(plan, 0).dtype
        timeline = plan.timeline
        entry = plan.entry.model_dump_json()
        settings: list[object] = [numerical_versions(), entry, plan.units, plan.labels]
        settings += [
            repr(plan.proxies),
            plan.periods,
            timeline.calendar,
            timeline.step,
            str(self._dtype),
        ]
        self._common = hashlib.sha256(json.dumps(settings).encode())
        self._common.update(timeline.days.tobytes() + timeline.years.tobytes())

    def key(self, block: Block) -> str:
        digest = self._common.copy()
        for series in block.cells:
            if isinstance(series, str):
                digest.update(repr(series).encode())
                continue
            digest.update(repr(series.steps).encode() + series.extras.tobytes())
            for values in (series.values, series.uncertainties, *series.proxies):
                digest.update(b"none" if values is None else values.tobytes())
        return digest.hexdigest()[:32]

    def save(self, key: str, result: BlockResult) -> None:
        content = json.dumps(list(result.notes)).encode() + b"\n" + result.records.tobytes()
        with written_beside(self._path(key)) as partial, partial.open("wb") as file:
            file.write(_seal(key, content))
            file.write(content)

    def load(self, key: str) -> BlockResult | None:
        """None if it is missing or damaged."""
        try:
            with self._path(key).open("rb") as file:
                seal, content = file.read(4), file.read()
        except OSError:
            return None
        if seal != _seal(key, content):
            return None
        end = content.index(b"\n")
        return BlockResult(
            np.frombuffer(content, self._dtype, offset=end + 1), json.loads(content[:end])
        )

    def clear(self, keep: list[str]) -> None:
        wanted = set(map(self._path, keep))
        for path in set(self.folder.iterdir()) - wanted:
            path.unlink()

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.block"


def _seal(key: str, content: bytes) -> bytes:
    return zlib.crc32(content, zlib.crc32(key.encode())).to_bytes(4)
