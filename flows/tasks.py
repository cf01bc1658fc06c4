"""The stages of a run as Prefect tasks."""

import logging
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run

from flows.artifacts import ProgressArtifact, publish_summary
from pipeline.catalog.file import load_catalog
from pipeline.messages import InputError, RunError
from pipeline.running.guards import explained
from pipeline.running.published import mark_all_stale
from pipeline.running.request import Options, Request, request_for
from pipeline.running.stages import HeadStart, Outcome, Progress, run


@dataclass
class Handover:
    """What the command line and the flow pass to each other without showing it to Prefect."""

    request: Request
    progress: Progress = lambda done, total: None
    ahead: HeadStart | None = None
    outcome: Outcome | None = None
    on_start: Callable[[str], None] = lambda flow_run_id: None


HANDOVER: ContextVar[Handover | None] = ContextVar("handover", default=None)


def run_as_tasks(name: str, catalog: str | None, options: Options) -> dict[str, Any]:
    for logger in ("prefect.flow_runs", "prefect.task_runs", "prefect.engine"):
        logging.getLogger(logger).addFilter(_drop_traceback)
    handover = HANDOVER.get() or Handover(_request(name, catalog, options))
    handover.on_start(flow_run.id)
    request, artifact = handover.request, ProgressArtifact(name)

    def progress(done: int, total: int) -> None:
        handover.progress(done, total)
        artifact.update(done, total)

    outcome = run(request, progress, lambda stage: partial(_as_task, stage), handover.ahead)
    handover.outcome = outcome
    with explained(request):
        cells = publish_summary(outcome)
    return {
        "product": str(request.product),
        "report": str(request.report),
        "was_up_to_date": outcome.was_up_to_date,
        "cells": cells,
    }


def _request(name: str, catalog: str | None, options: Options) -> Request:
    try:
        return request_for(load_catalog(catalog), name, options)
    except InputError as error:
        if Path(name).name == name:  # nobody is watching, and the product is no longer kept up
            mark_all_stale(options.out, name, f"Its catalog entry could not be read. {error}")
        raise


def _as_task(stage: Callable[..., Any], request: Request, *arguments: Any) -> Any:
    """Run a stage as a task. Prefect never sees its arguments or result, which it might store."""
    results = []

    # The checkpoints are the cache: they know what decides a result, and Prefect does not.
    @task(
        name=stage.__name__,
        task_run_name=stage.__name__,
        cache_policy=NO_CACHE,
        persist_result=False,
    )
    def call() -> None:
        with explained(request):
            results.append(stage(request, *arguments))

    call()
    return results[-1]


def _drop_traceback(record: logging.LogRecord) -> bool:
    if record.exc_info and isinstance(record.exc_info[1], InputError | RunError):
        record.exc_info = None
    return True
