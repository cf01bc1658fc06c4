"""Settings that were written for the first release still run, and lose no variable."""

import re
import subprocess

import pytest

import trendmap
from benchmarks.trees import CHECKOUT as ROOT
from benchmarks.trees import RELEASE
from pipeline.catalog.document import parse
from pipeline.catalog.entry import Entry
from pipeline.catalog.file import CatalogFile
from pipeline.catalog.loader import validate
from pipeline.product.table import variable_table
from tests.support import monthly, noisy

SIGMAS = {"trend": {"sigma_trend": 1e-3}, "harmonics": {"sigma": 0.01}}
FIXED = SIGMAS | {"ar": {"rho": 0.4, "sigma": 0.3}, "white_noise": {"sigma": 0.1}}
MODELS = {
    "fixed": FIXED | {"method": "fixed"},
    "all given": FIXED,
    "mle": {"method": "mle"},
    "arma": {"ar": None, "arma": {"ar": 2, "ma": 1}},
    "no ar": {"ar": None},
    "walk": {"random_walk": {}},
}


@pytest.mark.parametrize("name", MODELS)
def test_changes_to_climate_keep_their_variables(name):
    data = monthly(noisy())
    old, new = (
        trendmap.fit(data, model={"preset": p, **MODELS[name]}) for p in ("climate-ar1", "climate")
    )
    assert set(old.variables) <= set(new.variables)
    assert new.status == 0
    assert abs(new.trend[0] - old.trend[0]) < new.trend_sd[0]
    if name in ("fixed", "all given"):
        assert new.method == "fixed"
        assert new.trend_sd[0] == pytest.approx(old.trend_sd[0].item(), rel=1e-9)


def released(path):
    done = subprocess.run(
        ["git", "show", f"{RELEASE}:{path}"], cwd=ROOT, capture_output=True, text=True
    )
    if done.returncode:
        pytest.skip("needs the project's git history")
    return done.stdout


def examples(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", released(f"docs/{page}.md"), re.MULTILINE | re.DOTALL
    )


def test_the_released_examples_still_run():
    names = {}
    for text in examples("python", "python"):
        exec(text, names)
    assert names["fit"].converged
    pages = ("aggregation", "catalog", "inputs", "models", "stations", "tutorial")
    for text in [released("data_catalog.yaml"), *(t for p in pages for t in examples(p, "yaml"))]:
        keys = parse(text, "example").data
        validate(keys, CatalogFile if "datasets" in keys else Entry, "example")


def test_every_released_variable_keeps_its_dimensions_and_units():
    rows = re.findall(r"^\| `.*\|.*\|.*\|.*\|(?=.*\|$)", released("docs/product.md"), re.MULTILINE)
    assert len(rows) > 50
    assert [row for row in rows if row not in variable_table()] == []
