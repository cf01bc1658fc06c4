"""trendmap compare"""

from argparse import Namespace

from pipeline.messages import InputError
from pipeline.product.opening import open_product
from pipeline.report.comparison import words
from pipeline.report.comparison.changes import compare
from pipeline.report.comparison.page import as_json, as_page
from pipeline.storage.places import place_of, writable, write_whole
from trendmap.cli import DONE


def main(arguments: Namespace) -> int:
    places = [place_of(arguments.old), place_of(arguments.new)]
    page = writable(place_of(arguments.html)) if arguments.html else None
    if page and page.resolve() in [place.resolve() for place in places]:
        raise InputError(f"--html {page} would overwrite a product; name another file")
    with open_product(places[0]) as old, open_product(places[1]) as new:
        comparison = compare(old, new)
        if page:
            write_whole(page, as_page(comparison).encode(errors="replace"))
    if arguments.json:
        print(as_json(comparison), end="")
        return DONE
    for subject, text in words.statements(comparison.facts):
        print(f"{subject}: {text}")
    for subject, text in words.changes(comparison.facts, words.MOST_LINES):
        print(f"  {subject}: {text}")
    return DONE
