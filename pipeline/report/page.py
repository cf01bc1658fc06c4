"""The report: one HTML file that needs nothing else."""

import base64
import gc
import hashlib
import io
import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import jinja2
import matplotlib.style
import netCDF4
import numpy as np
import xarray as xr
import yaml
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from dlm.arrays import Ints
from pipeline.product.opening import open_product
from pipeline.report import findings
from pipeline.report.explorer import explorer_data
from pipeline.report.figures.decadal import has_constant_rate
from pipeline.report.figures.paper import NothingToDraw
from pipeline.report.figures.posteriors import posteriors
from pipeline.report.figures.series import simulations
from pipeline.report.figures.sheet import Sheet
from pipeline.report.figures.topics import TOPICS
from pipeline.report.layout import Layout, layout_of
from pipeline.report.reading import fitted_cells, is_simulated, settings_of
from pipeline.report.sample import MOST_EPOCHS, choose_cells
from pipeline.report.tables import write_rows
from pipeline.report.units import shortened
from pipeline.storage.places import Place, replacing

# In bytes, before base64 adds a third. Seven pictures, the table and the cells stay under 15 MB.
PICTURE_BYTES = 400_000
TABLE_BYTES = 2_200_000
CELL_BYTES = 7_000_000  # with base64
SETTINGS_CHARACTERS = 100_000
LARGE_GRID = 20_000  # cells
DPI = 130

HEADINGS = {
    "velocity": "Velocities",
    "trend": "Trends",
    "decadal_change": "Decadal change",
    "turnaround": "Turnaround",
    "shares": "Shares of the variability",
    "regression": "Beside regression",
    "health": "Residuals and convergence",
    "posteriors": "Pairwise posteriors",
    "simulations": "Simulated series",
}


@dataclass(frozen=True)
class Picture:
    key: str
    heading: str
    png: str  # in base64
    width: int  # on the page


def write_report(product_path: Place, target: Place) -> None:
    with _small_chunk_caches(), open_product(product_path) as product:
        page = _page(product)
    with replacing(target) as partial:
        partial.write_text(page, encoding="utf-8", errors="replace", newline="\n")


def _page(product: xr.Dataset) -> str:
    layout, pictures, main = layout_of(product), [], None
    # The user's own Matplotlib settings must not change the report, nor its size.
    with matplotlib.style.context("default"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for key, sheet in _sheets(product, layout):
            pictures.append(_picture(key, sheet.figure))
            main = main or sheet
            if product["status"].size > LARGE_GRID:
                gc.collect()  # a figure is full of cycles, and holds copies of its maps
    cells, selection = choose_cells(product, layout, CELL_BYTES)
    if product.sizes["time"] > MOST_EPOCHS:
        selection += f" The series are thinned to at most {MOST_EPOCHS:,} epochs."
    table, is_whole = _table(product, cells)
    script = "\n".join(_asset(name) for name in ("numbers.js", "chart.js", "panels.js", "page.js"))
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(_asset("report.html")).render(
        title=shortened(product.attrs["title"], 300),
        name=shortened(product.attrs["dataset"], 100),
        is_simulated=is_simulated(product),
        summary=findings.summary(product),
        findings=list(findings.findings(product)),
        health=list(findings.health(product)),
        notes=findings.notes(product),
        settings=_settings(product),
        pictures=pictures,
        is_single=layout.kind == "single",
        selection=selection,
        data=explorer_data(product, cells, main) if len(cells) else None,
        table=base64.b64encode(table).decode(),
        table_is_whole=is_whole,
        style=_asset("report.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _sheets(product: xr.Dataset, layout: Layout) -> Iterator[tuple[str, Sheet]]:
    if not fitted_cells(product).any():
        return
    topics = dict(TOPICS)
    if layout.kind == "single":  # whose own panels show the two that are dropped
        del topics["health"], topics["decadal_change"]
        topics["simulations"] = lambda *_: Sheet(simulations(product))
        if "parameter_draws" in product:
            topics["posteriors"] = lambda *_: Sheet(posteriors(product))
    elif has_constant_rate(product):
        del topics["decadal_change"]
    for key, draw in topics.items():
        try:
            yield key, draw(product, layout)
        except NothingToDraw:
            continue


def _picture(key: str, figure: Figure) -> Picture:
    figure.set_dpi(DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    png = _png(image)
    while len(png) > PICTURE_BYTES:  # first fewer colours, then fewer pixels
        png = _png(image.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE))
        image = image.resize((image.width * 4 // 5, image.height * 4 // 5))
    return Picture(
        key, HEADINGS[key], base64.b64encode(png).decode(), round(100 * figure.get_figwidth())
    )


def _png(image: Image.Image) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, "png", compress_level=4)
    return buffer.getvalue()


def _table(product: xr.Dataset, embedded: Ints) -> tuple[bytes, bool]:
    """Of all fitted cells if there is room, else of those that the page draws, else empty."""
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


def _asset(name: str) -> str:
    return (files("pipeline.report") / "assets" / name).read_text(encoding="utf-8")


@contextmanager
def _small_chunk_caches() -> Iterator[None]:
    """Each chunk is read once, and by default every variable would keep tens of megabytes."""
    usual = netCDF4.get_chunk_cache()
    netCDF4.set_chunk_cache(1 << 20)
    try:
        yield
    finally:
        netCDF4.set_chunk_cache(*usual)
