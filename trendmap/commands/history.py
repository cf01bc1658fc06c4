"""trendmap history"""

from argparse import Namespace

from pipeline.catalog.file import load_catalog
from pipeline.running.editions import earlier_products
from pipeline.running.request import Options, request_for
from pipeline.running.runs import runs_of
from trendmap.cli import DONE

MOST_RUNS = 20


def main(arguments: Namespace) -> int:
    request = request_for(load_catalog(arguments.catalog), arguments.name, Options(arguments.out))
    runs, editions = runs_of(request), earlier_products(request)
    if len(runs) > MOST_RUNS:
        print(f"The last {MOST_RUNS} of {len(runs):,} runs; {request.work}/runs.jsonl has all:")
    else:
        print("Runs:" if runs else "No run has been logged.")
    for run in runs[-MOST_RUNS:]:
        print(f"  {run.started}  {run.outcome:<10}  {run.message}".rstrip())
    print("Earlier products, the newest first:" if editions else "No earlier product is kept.")
    for edition in editions:
        print(f"  {edition.id}  {edition.place}")
    return DONE
