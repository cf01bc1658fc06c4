"""trendmap status"""

import json
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from pipeline.catalog.file import load_catalog
from pipeline.running.request import Options, request_for
from pipeline.running.status import status_of
from trendmap.cli import DONE


def main(arguments: Namespace) -> int:
    catalog, options = load_catalog(arguments.catalog), Options(arguments.out, seed=arguments.seed)
    names = dict.fromkeys(arguments.names or catalog.entries)
    found = [status_of(request) for request in [request_for(catalog, n, options) for n in names]]
    if arguments.json:
        print(json.dumps(found, indent=1))
    for each in () if arguments.json else found:
        print(*_lines(each), sep="\n  ")
    return DONE


def _lines(status: dict[str, Any]) -> Iterator[str]:
    since = f" since {status['running_since']}" if status["running_since"] else ""
    yield f"{status['name']}: {status['state']}{since}"
    yield from status["reasons"]
    if (run := status["last_run"]) and run != status["last_failure"]:
        yield f"Last run: {run['started']}"
    if run := status["last_failure"]:
        yield f"Last failure: {run['started']}, {run['message']}"
    if status["next_run"]:
        yield f"Next run, if `trendmap serve` is up: {status['next_run']}"
