"""What the writers of a product need to know of a data set. A `Job` is one such."""

from typing import Protocol

from pipeline.catalog.entry import Entry
from pipeline.collection import Collection
from pipeline.fitting.plan import Plan


class Subject(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def entry(self) -> Entry: ...
    @property
    def collection(self) -> Collection: ...
    @property
    def plan(self) -> Plan: ...
    @property
    def regional(self) -> "Subject | None": ...
