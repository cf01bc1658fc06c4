"""The command line's arguments and exit statuses. Commands import what they need when they run."""

import argparse
import atexit
import gc
import io
import signal
import sys
import threading
from collections.abc import Sequence
from importlib import import_module

from pipeline.messages import InputError, RunError

DONE, RUN_FAILED, BAD_INPUT, CELLS_FAILED = 0, 1, 2, 3


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number of at least 1, not {text!r}")
    return int(text)


def _address(text: str) -> str:
    try:
        return import_module("pipeline.catalog.operations").Cluster(scheduler=text).scheduler
    except ValueError:  # its message would repeat any password
        raise argparse.ArgumentTypeError(
            "expected tcp://HOST:PORT or tls://HOST:PORT, with no user, password or path"
        ) from None


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        print("trendmap", import_module("trendmap").__version__)
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="trendmap",
        description="Trend maps with honest uncertainty from long geophysical records.",
        epilog="Try `trendmap run demo`. Exit status: 0 done; 1 the run failed; 2 bad input; "
        "3 product written, but some cells failed.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=text, description=text, allow_abbrev=False)

    run = command("run", "fit data sets of the catalog; write DIR/NAME.nc and DIR/NAME.html")
    run.add_argument("names", nargs="+", metavar="NAME")
    fit = command("fit", "fit files directly, with no catalog, and print the trend")
    fit.add_argument("files", nargs="+", metavar="FILE")
    inspect = command("inspect", "show how files or a data set are read, and a catalog entry")
    inspect.add_argument("files", nargs="+", metavar="FILE|NAME")
    report = command("report", "make the report again, from the product alone")
    report.add_argument("product", metavar="PRODUCT.nc")
    report.add_argument("-o", "--output", metavar="OUT.html", help="default: beside the product")
    report.add_argument("--csv", metavar="OUT.csv", help="also write the table of trends")
    report.add_argument("--figures", metavar="DIR", help="also write each figure as a file there")
    report.add_argument(
        "--format", choices=("pdf", "svg", "png"), default="pdf", help="of figures; default: pdf"
    )
    report.add_argument(
        "--width", default="double", metavar="W",
        help="of figures: single (85 mm), double (180 mm, the default), or millimetres",
    )  # fmt: skip
    report.add_argument(
        "--rates-per", choices=("year", "decade", "century"), help="default: the field's habit"
    )
    compare = command("compare", "say what changed from one product to another")
    compare.add_argument("old", metavar="OLD")
    compare.add_argument("new", metavar="NEW")
    compare.add_argument("--html", metavar="OUT.html", help="also write a page with a map")
    export = command("export", "turn a Zarr product into the same product as NetCDF")
    export.add_argument("product", metavar="PRODUCT.zarr")
    export.add_argument("-o", "--output", metavar="OUT.nc", help="default: beside the product")
    status = command("status", "say which data sets are up to date, stale or running, and why")
    status.add_argument("names", nargs="*", metavar="NAME", help="default: all")
    history = command("history", "list a data set's runs, and the earlier products that are kept")
    restore = command("restore", "publish an earlier product again")
    for each in (history, restore):
        each.add_argument("name", metavar="NAME")
    restore.add_argument("id", nargs="?", metavar="ID", help="from `history`; default: the newest")
    serve = command("serve", "run the catalog's schedules")

    for each in (run, status, history, restore, inspect, serve):
        each.add_argument(
            "--catalog", metavar="FILE", help="default: ./data_catalog.yaml, else the packaged one"
        )
    for each in (run, status, history, restore, serve):
        each.add_argument("--out", metavar="DIR", default="out", help="or a URL; default: out")
    for each in (fit, inspect):
        each.add_argument("--variable", metavar="V", help="needed where a file has several")
        each.add_argument(
            "--uncertainty", metavar="V", help="the variable with its standard deviations"
        )
        each.add_argument("--group", metavar="G", help="of a NetCDF file")
        each.add_argument("--units", metavar="U", help="where the file does not state them")
        each.add_argument(
            "--set", action="append", default=[], metavar="'KEY: VALUE'", dest="settings",
            help="any other catalog key, such as 'missing: -999'; may be repeated",
        )  # fmt: skip
    fit.add_argument("--model", metavar="PRESET", help="default: climate; gnss for GNSS positions")
    fit.add_argument("--method", choices=("mcmc", "mle", "fixed"))
    fit.add_argument("-o", "--output", metavar="OUT.nc", help="write the product")
    for each in (run, fit, serve):
        each.add_argument(
            "--workers", type=_positive, metavar="N", help="default: one for each core"
        )
        each.add_argument(
            "--scheduler", type=_address, metavar="ADDRESS", help="use this running Dask cluster"
        )
    for each in (run, status, fit):
        each.add_argument("--seed", type=int, metavar="N", help="default: the catalog's, else 0")
    for each in (run, serve):
        each.add_argument(
            "--cluster", choices=("local", "slurm", "pbs", "kubernetes", "local-jobs"),
            help="start this kind of cluster; default: the catalog's, else local",
        )  # fmt: skip
    for each in (run, status, compare):
        each.add_argument("--json", action="store_true", help="print JSON, for a program")
    run.add_argument("--dry-run", action="store_true", help="only estimate what it would cost")
    run.add_argument("--direct", action="store_true", help="without Prefect")
    run.add_argument("--force", action="store_true", help="fit again, even what is up to date")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    if argv is None:  # the process is ours
        # Otherwise a quarter of a short run goes into searching imported modules for garbage.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
        if isinstance(sys.stdout, io.TextIOWrapper):  # a name may not fit the terminal's encoding
            sys.stdout.reconfigure(errors="backslashreplace")
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as after Ctrl-C
    try:
        return import_module(f"trendmap.commands.{arguments.command}").main(arguments)
    except (InputError, RunError, OSError) as error:
        return complain(error)
    except KeyboardInterrupt:
        print("trendmap: stopped", file=sys.stderr)
        return RUN_FAILED


def complain(error: Exception) -> int:
    print(f"trendmap: {error}", file=sys.stderr)
    return BAD_INPUT if isinstance(error, InputError) else RUN_FAILED
