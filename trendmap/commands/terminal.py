"""What commands show: a progress bar, and a product's health."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from trendmap.cli import CELLS_FAILED, DONE

if TYPE_CHECKING:
    import xarray as xr


@contextmanager
def progress_bar(name: str) -> Iterator[Callable[[int, int], None]]:
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn("cells, time left"),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
    )
    task = bar.add_task(name, total=None, visible=False)
    with bar:
        yield lambda done, total: bar.update(task, completed=done, total=total, visible=True)


def show_health(product: "xr.Dataset") -> int:
    """Print the warnings and the cells by status, and return the exit status."""
    from pipeline.product.digest import status_counts, warnings_of

    for line in warnings_of(product):
        print(f"warning: {line}", file=sys.stderr)
    counts = status_counts(product)
    print("Cells:", ", ".join(f"{count:,} {status}" for status, count in counts.items()))
    return CELLS_FAILED if "failed" in counts else DONE
