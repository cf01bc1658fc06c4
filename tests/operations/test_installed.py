"""The wheel, installed outside the checkout."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from pipeline.running.fingerprint import code_version
from tests.operations.site import PATIENCE

PROGRAM = """
import sys
import numpy as np
import dlm, flows, pipeline, trendmap.cli
from dlm.kernel.residuals import recursive_residuals
from pipeline.running.fingerprint import code_version

assert all(module.__file__.startswith(sys.argv[1]) for module in (dlm, flows, pipeline, trendmap))
assert trendmap.cli.main(["inspect", "demo"]) == 0
print(code_version())
recursive_residuals(np.ones((3, 2)), np.eye(1, 2), np.empty(3))
"""


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache is elsewhere")
def test_the_wheel_is_whole_and_works_from_a_folder_that_cannot_be_written(tmp_path):
    pytest.importorskip("hatchling")
    checkout, target, cache = Path(__file__).parents[2], tmp_path / "lib", tmp_path / "cache"
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, checkout)
    (wheel,) = tmp_path.glob("*.whl")
    install = ("-m", "pip", "install", "--no-deps", "--no-index", "--no-compile", "--target")
    python(*install, target, wheel)
    for path in (checkout / "pipeline/report/assets").iterdir():
        assert (target / path.relative_to(checkout)).exists()
    # Permissions would not stop root; a file in the place of the cache folder stops anyone.
    for package in list(target.glob("dlm/**/__init__.py")):
        package.with_name("__pycache__").touch()

    (tmp_path / "empty").mkdir()
    env = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    env |= {"PYTHONPATH": str(target), "XDG_CACHE_HOME": str(cache)}
    output = python("-c", PROGRAM, target, cwd=tmp_path / "empty", env=env)
    assert "ozone" in output
    assert code_version() in output
    assert list(cache.glob("numba/**/*.nbc"))
