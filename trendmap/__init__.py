"""Trend maps with honest uncertainty from long geophysical records."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pipeline.messages import InputError, RunError
    from pipeline.product.opening import open_product
    from pipeline.product.regional import regional_means
    from trendmap import plot
    from trendmap.notebook import fit

__all__ = ["InputError", "RunError", "fit", "open_product", "plot", "regional_means"]

# Loaded on first use, so that `trendmap --help` need not wait for xarray.
_HOMES = {
    "InputError": "pipeline.messages",
    "RunError": "pipeline.messages",
    "fit": "trendmap.notebook",
    "open_product": "pipeline.product.opening",
    "regional_means": "pipeline.product.regional",
}


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module("trendmap.plot")
    if name == "__version__":
        return import_module("importlib.metadata").version("trendmap")
    if name not in _HOMES:
        raise AttributeError(f"module 'trendmap' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
