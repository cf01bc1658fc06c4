"""Running the released code, taken from git, beside this checkout's."""

import io
import os
import subprocess
import tarfile
from functools import cache
from pathlib import Path

from benchmarks.support import TRENDMAP, cpu_of

RELEASE = "8c60bb8"
CHECKOUT = Path(__file__).parents[1]


@cache
def released() -> Path:
    """Return a folder with the released code. It is kept, so that Numba compiles it only once."""
    home = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"))
    folder = home / "trendmap" / f"release-{RELEASE}"
    if not (folder / "trendmap").is_dir():
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=CHECKOUT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder


def trendmap_in(tree: Path, *arguments: object, **environment: str) -> float:
    """Run a command with the code in `tree`, and return the CPU seconds of all its processes."""
    return cpu_of(*TRENDMAP, *arguments, cwd=tree, PYTHONPATH=str(tree), **environment)[0]
