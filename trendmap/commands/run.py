"""trendmap run"""

import os
import time
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from pipeline.catalog.file import load_catalog
from pipeline.messages import InputError, RunError
from pipeline.running.request import Options, Request, request_for
from trendmap.cli import BAD_INPUT, CELLS_FAILED, DONE, RUN_FAILED, complain
from trendmap.commands.terminal import progress_bar, show_health

if TYPE_CHECKING:
    from pipeline.running.stages import Outcome, Progress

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

            runner = partial(launch, catalog.path, options, server)
        statuses = {_run_one(runner, request) for request in requests}
    return next((s for s in (RUN_FAILED, BAD_INPUT, CELLS_FAILED) if s in statuses), DONE)


def _run_one(runner: Runner, request: Request) -> int:
    from pipeline.product.opening import open_product
    from pipeline.running.guards import explained

    started = time.monotonic()
    try:
        with explained(request):
            with progress_bar(request.name) as progress:
                outcome = runner(replace(request, say=partial(print, flush=True)), progress)
            print(replace(outcome, seconds=time.monotonic() - started).headline, flush=True)
            with open_product(request.product) as product:
                status = show_health(product)
    except (InputError, RunError) as error:
        return complain(error)
    print(f"Product: {request.product}\nReport: {request.report}", flush=True)
    return status
