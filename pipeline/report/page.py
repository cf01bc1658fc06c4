"""The report: one HTML file that needs nothing else."""

import hashlib
import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
import yaml

from dlm.arrays import Ints
from pipeline.product.opening import open_product
from pipeline.product.regional import PREFIX, regional_means
from pipeline.report import findings
from pipeline.report.explorer import explorer_data
from pipeline.report.figures.topics import TOPICS
from pipeline.report.habits import styled
from pipeline.report.headline import further_tables, headline_table
from pipeline.report.layout import CellLayout, layout_of
from pipeline.report.lookup import lookup_data, panel_boxes, spots_in_panel
from pipeline.report.methods import methods
from pipeline.report.packing import as_script_data, in_base64
from pipeline.report.pictures import (
    HEADINGS,
    is_too_large_for_decadal_change,
    picture_of,
    plain_matplotlib,
    sheets,
)
from pipeline.report.reading import fitted_cells, is_simulated, settings_of
from pipeline.report.sample import MOST_EPOCHS, choose_cells
from pipeline.report.tables import write_rows
from pipeline.report.templates import asset, rendered
from pipeline.report.units import shortened
from pipeline.storage.places import Place, replacing

TABLE_BYTES = 1_000_000  # before base64 adds a third
CELL_BYTES = 7_000_000  # with base64
SETTINGS_CHARACTERS = 100_000
_SCRIPTS = ("numbers.js", "chart.js", "panels.js", "cells.js", "page.js")


def write_report(product_path: Place, target: Place, rates_per: str | None = None) -> None:
    with _small_chunk_caches(), open_product(product_path) as product:
        page = _page(styled(product, "double", rates_per))
    with replacing(target) as partial:
        partial.write_text(page, encoding="utf-8", errors="replace", newline="\n")


def _page(product: xr.Dataset) -> str:
    layout = layout_of(product)
    with plain_matplotlib():
        figures, places = _figures(product, layout)
        regions = _regions(product)
    cells, selection = choose_cells(product, layout, CELL_BYTES)
    data = None
    if len(cells):
        data = {**explorer_data(product, cells, layout), **lookup_data(product), **places}
    table, is_whole = _table(product, cells)
    script = "\n".join(map(asset, _SCRIPTS))
    return rendered(
        "report.html",
        title=shortened(product.attrs["title"], 300),
        name=shortened(product.attrs["dataset"], 100),
        is_simulated=is_simulated(product),
        is_single=layout.kind == "single",
        summary=findings.summary(product),
        headline=headline_table(product),
        tables=further_tables(product),
        cautions=list(findings.cautions(product)),
        interventions=list(findings.interventions(product)),
        notices=findings.notices(product),
        health=list(findings.health(product)),
        notes=findings.notes(product),
        turnaround=findings.turnaround(product),
        methods=methods(product),
        settings=_settings(product),
        **figures,
        regions=regions,
        lacks_decadal_change=is_too_large_for_decadal_change(product),
        selection=selection,
        thinned_to=MOST_EPOCHS if product.sizes["time"] > MOST_EPOCHS else 0,
        data=data and as_script_data(data),
        table=in_base64(table),
        table_is_whole=is_whole,
        script=script,
        script_hash=in_base64(hashlib.sha256(script.encode()).digest()),
    )


def _figures(product: xr.Dataset, layout: CellLayout) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the pictures for the template, and where the cells lie in the first for the script."""
    pictures, narrow, places = [], None, dict[str, Any]()
    for key, sheet in sheets(product, layout):
        pictures.append(picture_of(key, HEADINGS[key], sheet.figure))
        if not narrow:
            # A phone gets the first figure in the form for one column of a journal.
            _, small = next(sheets(styled(product, "single", product.attrs["rates_per"]), layout))
            narrow = picture_of(key, HEADINGS[key], small.figure)
            panels = {"wide": panel_boxes(sheet), "narrow": panel_boxes(small)}
            places = {"spots": spots_in_panel(sheet), "panels": panels}
    return {"pictures": pictures, "narrow": narrow}, places


def _regions(product: xr.Dataset) -> dict[str, Any] | None:
    """Return the figure and the tables of the regional means that were fitted beside a map."""
    regions = regional_means(product) if f"{PREFIX}status" in product else None
    if regions is None or not fitted_cells(regions).any():
        return None
    figure = TOPICS["trend"](regions, layout_of(regions)).figure
    return {
        "picture": picture_of("regions", "Regional means", figure),
        "tables": further_tables(regions) or [headline_table(regions)],
        "cautions": list(findings.cautions(regions)),
    }


def _table(product: xr.Dataset, embedded: Ints) -> tuple[bytes, bool]:
    """Return the CSV of all fitted cells or else of the sample, and whether it has them all."""
    fitted = np.flatnonzero(fitted_cells(product))

    def table(cells: Ints) -> bytes:
        buffer = io.StringIO(newline="")
        write_rows(product, cells, buffer)
        return buffer.getvalue().encode(errors="replace")

    text = table(embedded)
    if len(embedded) < len(fitted) < TABLE_BYTES / len(text) * len(embedded):
        whole = table(fitted)
        if len(whole) <= TABLE_BYTES:
            return whole, True
    return text if len(text) <= TABLE_BYTES else b"", len(embedded) == len(fitted)


def _settings(product: xr.Dataset) -> dict[str, str]:
    def without_blanks(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: without_blanks(x) for key, x in value.items() if x not in (None, [], {})}
        return [without_blanks(x) for x in value] if isinstance(value, list) else value

    def as_yaml(value: Any) -> str:
        text = yaml.safe_dump(value, sort_keys=False, allow_unicode=True, default_flow_style=None)
        cut = "\n... (the product's attributes hold the rest)"
        return text[:SETTINGS_CHARACTERS] + cut * (len(text) > SETTINGS_CHARACTERS)

    attrs = product.attrs
    record = {
        key: str(attrs[key]) for key in ("date_created", "seed", "sampling", "time_step_years")
    }
    lists = {key: json.loads(attrs[key]) for key in ("versions", "input_checksums")}
    return {
        "The catalog entry in full, without the keys that are not set": as_yaml(
            without_blanks(settings_of(product))
        ),
        "Date, versions and input files": as_yaml(record | lists),
    }


@contextmanager
def _small_chunk_caches() -> Iterator[None]:
    """Shrink the chunk caches: each chunk is read once, yet each variable would keep megabytes."""
    usual = netCDF4.get_chunk_cache()
    netCDF4.set_chunk_cache(1 << 20)
    try:
        yield
    finally:
        netCDF4.set_chunk_cache(*usual)
