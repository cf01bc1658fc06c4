"""trendmap export"""

from argparse import Namespace

from pipeline.messages import InputError
from pipeline.product.export import export
from pipeline.storage.places import place_of, replacing, writable
from trendmap.cli import DONE


def main(arguments: Namespace) -> int:
    source = place_of(arguments.product)
    target = writable(place_of(arguments.output or source.with_suffix(".nc")))
    if target.suffix != ".nc":
        raise InputError(f"-o {target} must name a file that ends in .nc")
    if not arguments.output and target.is_file():
        raise InputError(f"{target} exists; to replace it, name it with -o")
    with replacing(target) as partial:
        export(source, partial)
    print(f"Product: {target}")
    return DONE
