"""trendmap restore"""

from argparse import Namespace

from pipeline.catalog.file import load_catalog
from pipeline.running.request import Options, request_for
from pipeline.running.stages import go_back
from trendmap.cli import DONE


def main(arguments: Namespace) -> int:
    request = request_for(load_catalog(arguments.catalog), arguments.name, Options(arguments.out))
    edition = go_back(request, arguments.id)
    print(f"{request.name}: restored {edition.id}")
    print(f"Product: {request.product}\nReport: {request.report}")
    print("The next run replaces it again, unless the inputs and the entry are put back too.")
    return DONE
