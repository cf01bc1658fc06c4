"""trendmap run"""

from argparse import Namespace
from pathlib import Path

from pipeline.catalog.file import load_catalog
from pipeline.catalog.operations import Cluster
from pipeline.errors import InputError, RunError
from trendmap.cli import BAD_INPUT, CELLS_FAILED, DONE, RUN_FAILED, complain
from trendmap.commands.terminal import progress_bar, show_health


def main(arguments: Namespace) -> int:
    catalog = load_catalog(arguments.catalog)
    entries = {name: catalog.entry(name) for name in arguments.names}

    from pipeline.product.opening import open_product
    from pipeline.running.stages import Request, run

    statuses = set()
    for name, entry in entries.items():
        changes: dict[str, object] = {} if arguments.seed is None else {"seed": arguments.seed}
        if arguments.workers or arguments.scheduler:
            changes["cluster"] = Cluster(workers=arguments.workers, scheduler=arguments.scheduler)
        request = Request(
            name,
            entry.model_copy(update=changes),
            catalog.root,
            Path(arguments.out),
            arguments.force,
        )
        try:
            with progress_bar(name) as progress:
                outcome = run(request, progress)
        except (InputError, RunError) as error:
            statuses.add(complain(error))
            continue
        print(
            f"{name}: {'up to date' if outcome.was_up_to_date else 'done'} in {outcome.seconds:.1f} s"
        )
        with open_product(request.product) as product:
            statuses.add(show_health(product))
        print(f"Product: {request.product}\nReport: {request.report}")
    return next((s for s in (RUN_FAILED, BAD_INPUT, CELLS_FAILED) if s in statuses), DONE)
