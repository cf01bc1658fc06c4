"""trendmap report"""

from argparse import Namespace
from pathlib import Path

from pipeline.messages import InputError
from pipeline.product.opening import open_product
from pipeline.report.page import write_report
from pipeline.report.tables import write_trend_table
from trendmap.cli import DONE


def main(arguments: Namespace) -> int:
    path = Path(arguments.product)
    target = Path(arguments.output or path.with_suffix(".html"))
    if path.resolve() in [Path(each).resolve() for each in (target, arguments.csv) if each]:
        raise InputError(f"that would overwrite the product {path}; name another file")
    write_report(path, target)
    print(f"Report: {target}")
    if arguments.csv:
        with open_product(path) as product:
            write_trend_table(product, Path(arguments.csv))
        print(f"Table: {arguments.csv}")
    return DONE
