"""trendmap report"""

from argparse import Namespace
from pathlib import Path

from pipeline.messages import InputError
from pipeline.product.opening import open_product
from pipeline.report.habits import styled
from pipeline.report.page import write_report
from pipeline.report.pictures import save_figures
from pipeline.report.tables import write_trend_table
from pipeline.storage.places import place_of, replacing, writable
from trendmap.cli import DONE


def main(arguments: Namespace) -> int:
    path = place_of(arguments.product)
    target = writable(place_of(arguments.output or path.with_suffix(".html")))
    table = writable(place_of(arguments.csv)) if arguments.csv else None
    if path.resolve() in [each.resolve() for each in (target, table) if each]:
        raise InputError(f"that would overwrite the product {path}; name another file")
    if arguments.figures:
        with open_product(path) as product:
            shown = styled(product, arguments.width, arguments.rates_per)
            paths = save_figures(shown, Path(arguments.figures), arguments.format)
        print(f"Figures in {arguments.figures}: {', '.join(each.name for each in paths) or 'none'}")
    write_report(path, target, arguments.rates_per)
    print(f"Report: {target}")
    if table:
        with open_product(path) as product, replacing(table) as partial:
            write_trend_table(product, partial)
        print(f"Table: {table}")
    return DONE
