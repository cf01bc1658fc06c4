"""Catalog keys for averaging before the fit."""

from pipeline.catalog.base import Section


class Aggregate(Section):
    pass
