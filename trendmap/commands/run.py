"""trendmap run"""

import json
import math
import os
import sys
import time
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack, nullcontext, redirect_stdout
from dataclasses import replace
from datetime import timedelta
from functools import partial
from typing import TYPE_CHECKING, Any

from pipeline.catalog.file import load_catalog
from pipeline.messages import InputError, RunError
from pipeline.running.request import Options, Request, request_for
from pipeline.storage.places import Place
from trendmap.cli import BAD_INPUT, CELLS_FAILED, DONE, RUN_FAILED, complain
from trendmap.commands.terminal import progress_bar, show_health

if TYPE_CHECKING:
    from pipeline.running.stages import Outcome, Progress

Facts = dict[str, Any]  # of one data set, as `--json` prints them
Runner = Callable[[Request, "Progress"], "Outcome"]


def main(arguments: Namespace) -> int:
    catalog = load_catalog(arguments.catalog)
    options = Options(
        arguments.out,
        arguments.workers,
        arguments.scheduler,
        arguments.cluster,
        arguments.seed,
        arguments.force,
    )
    requests = [request_for(catalog, name, options) for name in dict.fromkeys(arguments.names)]
    # With --json, all that is meant for people goes to the standard error.
    with redirect_stdout(sys.stderr) if arguments.json else nullcontext():
        found = list(
            map(_estimate, requests)
            if arguments.dry_run
            else _run(arguments, catalog.path, options, requests)
        )
    if arguments.json:
        print(json.dumps(found, indent=1))
    statuses = {each["exit_status"] for each in found}
    return next((s for s in (RUN_FAILED, BAD_INPUT, CELLS_FAILED) if s in statuses), DONE)


def _run(
    arguments: Namespace, catalog: Place, options: Options, requests: list[Request]
) -> list[Facts]:
    with ExitStack() as stack:
        runner: Runner
        if arguments.direct:
            from pipeline.running.stages import run

            runner = run
        else:
            # Prefect's logs still reach its server; the terminal gets the bar and the summary.
            if "PREFECT_LOGGING_LEVEL" not in os.environ:
                os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
            os.environ.setdefault("PREFECT_INTERNAL_LOGGING_LEVEL", "CRITICAL")
            from flows.server import own_server

            server = stack.enter_context(own_server(is_persistent=False))
            from flows.launch import launch

            runner = partial(launch, catalog, options, server)
        return [_run_one(runner, request) for request in requests]


def _run_one(runner: Runner, request: Request) -> Facts:
    from pipeline.product.digest import status_counts, warnings_of
    from pipeline.product.opening import open_product
    from pipeline.running.guards import explained

    started = time.monotonic()
    try:
        with explained(request):
            with progress_bar(request.name) as progress:
                outcome = runner(replace(request, say=partial(print, flush=True)), progress)
            outcome = replace(outcome, seconds=time.monotonic() - started)
            print(outcome.headline, flush=True)
            with open_product(request.product) as product:
                warnings = warnings_of(product)
                status, cells = show_health(product, warnings), status_counts(product)
                flagged = int((product["misfit"] > 0).sum())
    except (InputError, RunError) as error:
        return _failure(request, error)
    print(f"Product: {request.product}\nReport: {request.report}", flush=True)
    changes = request.changes(".html")
    if has_changes := changes.is_file():
        print(f"Changes: {changes}")
    return {
        "name": request.name,
        "outcome": "up to date" if outcome.was_up_to_date else "published",
        "exit_status": status,
        "product": str(request.product),
        "report": str(request.report),
        "changes": str(request.changes(".json")) if has_changes else None,
        "seconds": round(outcome.seconds, 2),
        "cells": cells,
        "flagged": flagged,
        "warnings": warnings,
    }


def _estimate(request: Request) -> Facts:
    from pipeline.running.estimate import estimate
    from pipeline.running.guards import explained

    try:
        with explained(request):
            found = estimate(request)
    except (InputError, RunError) as error:
        return _failure(request, error)
    print(
        f"{request.name}: {'up to date; with --force it ' * found['up_to_date']}would fit "
        f"{found['cells_to_fit']:,} of {found['cells']:,} cells in {found['blocks']:,} blocks, "
        f"less any that a checkpoint holds. Judged from {found['cells_tried']} of them:\n"
        f"  time: {timedelta(seconds=math.ceil(found['seconds']))} on {found['workers']} "
        "worker(s) like this machine, beside reading and writing\n"
        f"  memory: {found['worker_memory_bytes'] / 1e6:,.0f} MB for each worker\n"
        f"  size of the product: {found['product_bytes'] / 1e6:,.1f} MB"
    )
    return found | {"outcome": "dry run", "exit_status": DONE}


def _failure(request: Request, error: Exception) -> Facts:
    status = complain(error)
    return {"name": request.name, "outcome": "failed", "exit_status": status, "error": str(error)}
