"""The length that a NetCDF-3 file must have, from its header."""

import math
from pathlib import Path

from pipeline.messages import InputError

_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def declared_size(path: Path) -> int:
    """The offset at which the last variable's data ends."""
    with path.open("rb") as stream:
        version = stream.read(4)[3]
        count_bytes = 8 if version == 5 else 4

        def integer(size: int = count_bytes) -> int:
            if len(content := stream.read(size)) < size:
                raise EOFError
            return int.from_bytes(content)

        def skip(size: int) -> None:
            stream.seek(_padded(size), 1)

        def items() -> range:
            integer(4)  # the list's tag
            return range(integer())

        def skip_attributes() -> None:
            for _ in items():
                skip(integer())
                skip(_TYPE_BYTES[integer(4)] * integer())

        try:
            n_records = integer()
            lengths = []
            for _ in items():
                skip(integer())
                lengths.append(integer())
            skip_attributes()
            fixed, records = [0], []
            for _ in items():
                skip(integer())
                shape = [lengths[integer()] for _ in range(integer())]
                skip_attributes()
                size = _TYPE_BYTES[integer(4)] * math.prod(length or 1 for length in shape)
                integer()  # the size again, which overflows for large variables
                begin = integer(4 if version == 1 else 8)
                if shape[:1] == [0]:
                    records.append((begin, size))
                else:
                    fixed.append(begin + size)
        except (EOFError, LookupError, OSError, OverflowError, ValueError):
            raise InputError("the file is truncated or damaged within its header") from None
    if n_records in (0, 256**count_bytes - 1):  # the latter: written as a stream, count unknown
        return max(fixed)
    stride = records[0][1] if len(records) == 1 else sum(_padded(size) for _, size in records)
    return max(fixed + [begin + (n_records - 1) * stride + size for begin, size in records])


def _padded(size: int) -> int:
    return -(-size // 4) * 4
