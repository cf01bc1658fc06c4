"""What Prefect's UI shows of a run: its progress, and a summary."""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from prefect import get_run_logger
from prefect.artifacts import (
    create_markdown_artifact,
    create_progress_artifact,
    update_progress_artifact,
)

from pipeline.product.digest import status_counts, trend_lines, warnings_of
from pipeline.product.opening import open_product
from pipeline.running.stages import Outcome

UPDATE_SECONDS = 5.0


class ProgressArtifact:
    def __init__(self, name: str) -> None:
        self._key = _key(name, "progress")
        self._id: Any = None
        self._due = 0.0
        self._shown = -1

    def update(self, done: int, total: int) -> None:
        started = time.monotonic()
        if done == self._shown or (started < self._due and done < total):
            return
        percent, text = 100 * done / total, f"{done:,} of {total:,} cells"
        with _optional():
            if self._id is None:
                self._id = create_progress_artifact(percent, self._key, text)
            else:
                update_progress_artifact(self._id, percent, text)
        # The workers wait while this does, so a slow server is told less often.
        self._due = started + max(UPDATE_SECONDS, 50 * (time.monotonic() - started))
        self._shown = done


def publish_summary(outcome: Outcome) -> dict[str, int]:
    """Log the outcome and store it as an artifact. Return the number of cells by status."""
    request, logger = outcome.request, get_run_logger()
    with open_product(request.product) as product:
        counts, warnings, trends = (
            status_counts(product),
            warnings_of(product),
            trend_lines(product),
        )
    logger.info(outcome.headline)
    if "failed" in counts:
        logger.warning(f"{request.name}: {counts['failed']:,} cells failed")
    lines = [
        f"# {outcome.headline}\n",
        f"Product: `{request.product}`\n\nReport: `{request.report}`\n",
        "| status | cells |\n|---|---|",
        *(f"| {status} | {count:,} |" for status, count in counts.items()),
        "",
        *(f"- {line}" for line in trends),
        *(f"- Warning: {line}" for line in warnings),
    ]
    with _optional():
        create_markdown_artifact("\n".join(lines), _key(request.name, "summary"), outcome.headline)
    return counts


def _key(name: str, kind: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", f"{name}-{kind}".lower()).strip("-")


@contextmanager
def _optional() -> Iterator[None]:
    """Log a failure to store an artifact, and let the run go on."""
    try:
        yield
    except Exception as error:
        get_run_logger().warning(f"An artifact was not stored ({type(error).__name__}).")
