"""Catalog keys that say where and when a data set is fitted. None of them changes a result."""

from pipeline.catalog.base import Section


class Cluster(Section):
    workers: int | None = None
    scheduler: str | None = None


class Schedule(Section):
    cron: str
    timezone: str = "UTC"
