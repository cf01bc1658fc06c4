"""The report's figures: drawn one after another, and stored in the page or as files."""

import gc
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import matplotlib.style
import xarray as xr
from matplotlib.figure import Figure
from PIL import Image

from pipeline.report.figures import series
from pipeline.report.figures.decadal import has_constant_rate
from pipeline.report.figures.paper import NothingToDraw
from pipeline.report.figures.posteriors import posteriors
from pipeline.report.figures.sheet import Sheet
from pipeline.report.figures.topics import TOPICS
from pipeline.report.layout import CellLayout, layout_of
from pipeline.report.packing import in_base64
from pipeline.report.reading import fitted_cells

HEADINGS = {
    "fit": "The fit",
    "velocity": "Velocities",
    "trend": "Trends",
    "linear_trend": "Trend beside linear trend",
    "acceleration": "Acceleration",
    "decadal_change": "Decadal change",
    "turnaround": "Turnaround",
    "shares": "Shares of the variability",
    "regression": "Beside regression",
    "ensemble": "The ensemble's share of the uncertainty",
    "steps": "Found steps and screened values",
    "health": "Residuals and convergence",
    "posteriors": "Pairwise posteriors",
    "simulations": "Simulated series",
}
_OF_ONE_SERIES = ("trend", "ensemble", "turnaround", "shares", "regression")
PICTURE_BYTES = 700_000  # a larger drawing is stored as pixels
_RASTER_DPI = 160
_LARGE_GRID = 20_000  # cells
_MOST_VALUES = 10_000_000  # of decadal change that a report will read for its figure


@dataclass(frozen=True, kw_only=True)
class Picture:
    key: str
    heading: str
    source: str  # a data URL
    width: int  # in pixels on the page
    height: int


@contextmanager
def plain_matplotlib() -> Iterator[None]:
    """Keep the user's own Matplotlib settings from changing the report, or its size."""
    settings = {"svg.hashsalt": "trendmap"}  # the same product then gives the same page
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def sheets(product: xr.Dataset, layout: CellLayout) -> Iterator[tuple[str, Sheet]]:
    """Draw each figure that the product can give, the most telling first."""
    if not fitted_cells(product).any():
        return
    topics = dict(TOPICS)
    if layout.kind == "single":
        # The page's own panels and table show the rest of one series better.
        topics = {
            "fit": lambda *_: Sheet(series.fits(product)),
            **{key: topics[key] for key in _OF_ONE_SERIES},
            "simulations": lambda *_: Sheet(series.simulations(product)),
        }
        if "parameter_draws" in product:
            topics["posteriors"] = lambda *_: Sheet(posteriors(product))
    elif is_too_large_for_decadal_change(product):
        topics.pop("decadal_change", None)
    elif has_constant_rate(product):
        for key in ("decadal_change", "linear_trend"):
            topics.pop(key, None)
    for key, draw in topics.items():
        try:
            yield key, draw(product, layout)
        except NothingToDraw:
            continue
        if product["status"].size > _LARGE_GRID:
            gc.collect()  # a figure is full of cycles, and holds copies of its maps


def is_too_large_for_decadal_change(product: xr.Dataset) -> bool:
    return "decadal_change" in product and product["decadal_change"].size > _MOST_VALUES


def picture_of(key: str, heading: str, figure: Figure) -> Picture:
    """Store a figure as SVG, which stays sharp on any screen and can go into a paper."""
    figure.savefig(text := io.StringIO(), format="svg", dpi=_RASTER_DPI, metadata={"Date": None})
    # A hundredth of a point is finer than print, and the other digits are a third of the file.
    svg = re.sub(r'(?<= d=")M[^"]*', _shorter_path, text.getvalue())
    escaped = quote(svg[svg.index("<svg") :], safe=" /:=,;()+*!@$?[]{}|", errors="replace")
    source = f"data:image/svg+xml,{escaped}"
    if len(source) > PICTURE_BYTES:
        source = f"data:image/png;base64,{in_base64(_small_png(figure))}"
    width, height = (round(125 * inches) for inches in figure.get_size_inches())
    return Picture(key=key, heading=heading, source=source, width=width, height=height)


def save_figures(product: xr.Dataset, folder: Path, suffix: str) -> list[Path]:
    """Write each of the report's figures to a file that is named after its topic."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    with plain_matplotlib():
        for key, sheet in sheets(product, layout_of(product)):
            paths.append(folder / f"{key}.{suffix}")
            sheet.figure.savefig(paths[-1])
    return paths


def _shorter_path(path: re.Match[str]) -> str:
    return re.sub(r"(?<=\.\d\d)\d+|\s+(?=[A-Za-z])|(?<=[A-Za-z])\s+", "", path[0])


def _small_png(figure: Figure) -> bytes:
    figure.savefig(png := io.BytesIO(), format="png", dpi=_RASTER_DPI)
    image = Image.open(png).convert("RGB")
    while 4 / 3 * png.getbuffer().nbytes > PICTURE_BYTES:  # first fewer colours, then fewer pixels
        fewer = image.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
        fewer.save(png := io.BytesIO(), "png", compress_level=4)
        image = image.resize((image.width * 4 // 5, image.height * 4 // 5))
    return png.getvalue()
