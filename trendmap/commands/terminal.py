"""What commands show: a progress bar, and a product's health."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from datetime import timedelta
from typing import TYPE_CHECKING

from trendmap.cli import CELLS_FAILED, DONE

if TYPE_CHECKING:
    import xarray as xr

LOG_SECONDS = 30.0
WAITING = "starting workers (a first use also compiles)"


@contextmanager
def progress_bar(name: str) -> Iterator[Callable[[int, int], None]]:
    """Call it with the cells done and in all. A log gets a line now and then in place of a bar."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TextColumn("{task.fields[text]}", markup=False),
        console=console,
        transient=True,
        disable=not console.is_terminal,
        redirect_stdout=sys.stdout.isatty(),  # so that lines appear above the bar
    )
    task = bar.add_task(name, total=None, text="preparing")
    first: tuple[int, float] | None = None  # the pace is timed from the first block, not the start
    logged_at = -math.inf

    def show(done: int, total: int) -> None:
        nonlocal first, logged_at
        now, text = time.monotonic(), f"{done:,}/{total:,} cells"
        if bar.tasks[0].total is None:
            text += f", {WAITING}"
        elif first is None:
            first = done, now
        elif done > first[0]:
            left = (total - done) * (now - first[1]) / (done - first[0])
            text += f", time left {timedelta(seconds=round(left))}"
        bar.update(task, completed=done, total=total, text=text)
        if not console.is_terminal and now - logged_at >= LOG_SECONDS:
            print(f"{name}: {text}", file=sys.stderr, flush=True)
            logged_at = now

    with bar if console.is_terminal else nullcontext():
        yield show


def show_health(product: "xr.Dataset", warnings: list[str]) -> int:
    """Print the warnings, the model and the cells by status, and return the exit status."""
    from pipeline.product.digest import found_step_lines, status_counts
    from pipeline.product.flags import flag_lines

    for line in warnings:
        print(f"warning: {line}", file=sys.stderr)
    print(f"Model: {product.attrs['preset']}, by {product.attrs['method']}")
    counts = status_counts(product)
    print("Cells:", ", ".join(f"{count:,} {status}" for status, count in counts.items()))
    print(*flag_lines(product), *found_step_lines(product), sep="\n")
    return CELLS_FAILED if "failed" in counts else DONE
