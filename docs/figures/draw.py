"""Draws the figures of the concepts and the tutorial.  python docs/figures/draw.py"""

import re
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import trendmap
from benchmarks import records
from dlm.arrays import Floats

HERE = Path(__file__).resolve().parent
YEARS = 1990 + records.YEARS
BLUE, RED, GREY = "#2166ac", "#b2182b", "#999999"


def fitted(values: Floats, model: str = "climate") -> xr.Dataset:
    return trendmap.fit(records.as_array(values[None])[0], model=model).isel(period=0)


def level(panel: Axes, product: xr.Dataset) -> None:
    panel.fill_between(
        YEARS, product.level_lower, product.level_upper, color=BLUE, alpha=0.25, lw=0
    )
    panel.plot(YEARS, product.level, color=BLUE, label="level, with its 95 % interval")


def sheet(rows: int, columns: int, height: float) -> tuple[Figure, list[Axes]]:
    figure = Figure((7.5, height), layout="constrained")
    panels = list(figure.subplots(rows, columns, sharex=True, sharey=rows == 1, squeeze=False).flat)
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, panels


def parts() -> Figure:
    noise = 0.3 * records.red_noise(np.random.default_rng(1), 0.6)
    values = 0.008 * (YEARS - 2002) ** 2 + np.cos(2 * np.pi * YEARS) + noise
    product, (figure, panels) = fitted(values), sheet(4, 1, 5)
    panels[0].plot(YEARS, values, color=GREY, lw=0.8)
    level(panels[1], product)
    panels[2].plot(YEARS, product.fitted - product.level, color=BLUE, lw=0.8)
    panels[3].plot(YEARS, values - product.fitted, color=BLUE, lw=0.8)
    for panel, name in zip(panels, ("observation", "= level", "+ seasons", "+ noise"), strict=True):
        panel.set_ylabel(name)
    return figure


def memory() -> Figure:
    rng = np.random.default_rng(0)
    noises = [records.ocean_noise(rng) for _ in range(8)]
    values = max(noises, key=lambda noise: abs(np.polyfit(YEARS, noise, 1)[0]))
    figure, panels = sheet(1, 2, 2.8)
    for panel, model in zip(panels, ("climate-ar1", "climate"), strict=True):
        product = fitted(values, model)
        panel.plot(YEARS, values, color=GREY, lw=0.5)
        level(panel, product)
        ends = 10 * product.trend_lower.item(), 10 * product.trend_upper.item()
        panel.set_title("{}: {:+.2f} to {:+.2f} a decade".format(model, *ends), size=10)
    return figure


def trends() -> Figure:
    values = 3 * (records.YEARS / 30) ** 5 + 0.2 * records.red_noise(np.random.default_rng(2), 0.3)
    product, (figure, (panel,)) = fitted(values), sheet(1, 1, 3)
    panel.plot(YEARS, values, color=GREY, lw=0.5)
    level(panel, product)
    panel.plot(
        YEARS[[0, -1]],
        product.level[[0, -1]],
        "o--",
        color=RED,
        label=f"trend: {10 * product.trend:.2f} a decade",
    )
    line = values.mean() + product.linear_trend.item() * (YEARS - YEARS.mean())
    panel.plot(
        YEARS, line, color="black", label=f"linear_trend: {10 * product.linear_trend:.2f} a decade"
    )
    panel.legend(frameon=False)
    return figure


def tutorial_cell() -> None:
    examples = re.findall(
        r"```python\n(.*?)```", (HERE.parent / "tutorial.md").read_text(), re.DOTALL
    )
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        exec("\n".join(examples), names := {})
        trendmap.plot.cell(names["product"], lat=50).savefig(HERE / "cell.png", dpi=110)


if __name__ == "__main__":
    for draw in (parts, memory, trends):
        draw().savefig(HERE / f"{draw.__name__}.png", dpi=110)
    tutorial_cell()
