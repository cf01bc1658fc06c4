"""Many lines, or rows of cells, kept end to end.

Python objects for each line and cell would take thirty times the memory of the file.
"""

import io
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from pipeline.read.rules.cells import Line, Row


@dataclass(frozen=True)
class _Packed(Sequence[Any]):
    """Item k is the pair of numbers[k] and the content from edges[k] to edges[k + 1]."""

    content: str | list[str]
    numbers: Sequence[int]
    edges: Sequence[int]

    def __len__(self) -> int:
        return len(self.numbers)

    def __iter__(self) -> Iterator[Any]:
        parts = (self.content[start:end] for start, end in pairwise(self.edges))
        return zip(self.numbers, parts, strict=True)

    def __getitem__(self, index: int | slice) -> Any:
        at = range(len(self))[index]
        if isinstance(at, int):
            return self.numbers[at], self.content[self.edges[at] : self.edges[at + 1]]
        if at.step != 1 or not at:
            return [self[each] for each in at]
        first, stop = at.start, at.stop
        return _Packed(self.content, self.numbers[first:stop], self.edges[first : stop + 1])


def packed_lines(lines: Iterable[Line]) -> Sequence[Line]:
    """Return the same `lines`, in little more memory than their text takes."""
    content, numbers, edges = io.StringIO(newline=""), array("q"), array("q", [0])
    for number, text in lines:
        numbers.append(number)
        edges.append(edges[-1] + content.write(text))
    return _Packed(content.getvalue(), numbers, edges)


def packed_rows(rows: Iterable[Row]) -> Sequence[Row]:
    """Return the same `rows`, in which equal cells, such as a station's name, are one object."""
    content: list[str] = []
    known: dict[str, str] = {}
    numbers, edges = array("q"), array("q", [0])
    for number, cells in rows:
        content += map(known.setdefault, cells, cells)
        numbers.append(number)
        edges.append(len(content))
    return _Packed(content, numbers, edges)
