"""Finished blocks, each stored under a key made of everything that decides its result."""

import hashlib
import json
import zlib

import numpy as np
from numpy.lib.recfunctions import repack_fields

from pipeline.fitting.block import Block, BlockResult, blank_records
from pipeline.fitting.plan import Plan
from pipeline.running.fingerprint import numerical_versions
from pipeline.storage.places import Place, children, remove_files, write_whole


class Checkpoints:
    def __init__(self, folder: Place, plan: Plan, names: list[str] | None = None) -> None:
        """They hold the variables with these `names`, or else all."""
        self.folder, blank = folder, blank_records(plan, 0)
        self.dtype = (repack_fields(blank[names]) if names else blank).dtype
        timeline = plan.timeline
        entry = plan.entry.model_dump_json()
        settings: list[object] = [numerical_versions(), entry, plan.units, plan.labels]
        settings += [
            repr(plan.proxies),
            plan.periods,
            timeline.calendar,
            timeline.step,
            str(self.dtype),
        ]
        common = json.dumps(settings).encode() + timeline.days.tobytes() + timeline.years.tobytes()
        self._common = hashlib.sha256(common).digest()  # as bytes, which can travel to a worker

    def key(self, block: Block) -> str:
        digest = hashlib.sha256(self._common)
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
        write_whole(self._place(key), _seal(key, content) + content)

    def load(self, key: str) -> BlockResult | None:
        """Return the saved result, or None if it is missing or damaged."""
        try:
            stored = self._place(key).read_bytes()
        except OSError:
            return None
        if stored[:4] != _seal(key, memoryview(stored)[4:]):
            return None
        end = stored.index(b"\n", 4)
        records = np.frombuffer(stored, self.dtype, offset=end + 1)
        return BlockResult(records, json.loads(stored[4:end]))

    def clear(self, keep: list[str]) -> None:
        wanted = {f"{key}.block" for key in keep}
        remove_files(place for place in children(self.folder) if place.name not in wanted)

    def _place(self, key: str) -> Place:
        return self.folder / f"{key}.block"


def _seal(key: str, content: bytes | memoryview) -> bytes:
    return zlib.crc32(content, zlib.crc32(key.encode())).to_bytes(4)
