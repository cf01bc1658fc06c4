"""trendmap inspect"""

import re
from argparse import Namespace
from pathlib import Path

from pipeline.catalog.entry import Entry
from pipeline.catalog.file import load_catalog
from pipeline.catalog.loader import validate
from pipeline.inspection import describe, summary_of
from pipeline.messages import errors_in
from pipeline.simulated import simulated_collection
from trendmap.cli import DONE
from trendmap.commands.options import entry_from, keys_from


def main(arguments: Namespace) -> int:
    name = arguments.files[0]
    if len(arguments.files) == 1 and re.fullmatch(r"[\w.+-]+", name) and not Path(name).is_file():
        catalog = load_catalog(arguments.catalog)
        if name in catalog.entries or not ("." in name or Path(name).exists()):
            keys = catalog.entry(name).model_dump(exclude_unset=True) | keys_from(arguments)
            entry = validate(keys, Entry, "options")
            with errors_in(name):
                print(
                    summary_of(simulated_collection(entry), entry)
                    if entry.simulate
                    else describe(entry, catalog.root, with_entry=False)
                )
            return DONE
    print(describe(entry_from(arguments), Path()))
    return DONE
