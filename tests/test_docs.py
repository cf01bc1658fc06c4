"""The manual's examples run, its catalogs load, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import dlm
import trendmap
from pipeline.catalog.document import parse
from pipeline.catalog.entry import Entry
from pipeline.catalog.file import CatalogFile
from pipeline.catalog.loader import validate
from pipeline.product.table import variable_table
from trendmap.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    out = tmp_path_factory.mktemp("demo")
    assert main(["run", "demo", "--direct", "--out", str(out)]) == 0
    return out


@pytest.mark.parametrize("name", ["tutorial", "python", "report"])
def test_examples_run(name, demo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(demo, "out")
    names, examples = {}, blocks(ROOT / f"docs/{name}.md")
    assert examples
    for language, text in examples:
        if language == "python":
            exec(text, names)
        elif language == "yaml":
            Path("data_catalog.yaml").write_text(text)
        else:
            for line in text.splitlines():
                assert main(shlex.split(line)[1:]) == 0, line


@pytest.mark.parametrize(
    "text", [text for page in PAGES for language, text in blocks(page) if language == "yaml"]
)
def test_catalogs_load(text):
    keys = parse(text, "example").data
    assert validate(keys, CatalogFile if "datasets" in keys else Entry, "example").model_fields_set


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


def test_the_table_of_variables_is_current():
    assert variable_table() in (ROOT / "docs/product.md").read_text()


@pytest.mark.parametrize(
    ("names", "pages"),
    [(Entry.model_fields, ["catalog"]), (dlm.__all__ + trendmap.__all__, ["python", "models"])],
)
def test_every_public_name_is_documented(names, pages):
    text = "".join((ROOT / f"docs/{page}.md").read_text() for page in pages)
    assert [name for name in names if not re.search(rf"[`.]{name}\b", text)] == []
