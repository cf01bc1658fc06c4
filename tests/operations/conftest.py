from contextlib import nullcontext

import pytest

from pipeline.product.opening import open_stored
from pipeline.storage.places import write_whole
from tests.operations.site import Site


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path)
    yield site
    site.close()


@pytest.fixture
def in_process(monkeypatch):
    """Runs fit in the test's own process, and their report is only the product's fingerprint."""

    def write_report(product, target):
        with open_stored(product) as opened:
            write_whole(target, opened.fingerprint.encode())

    monkeypatch.setattr("pipeline.running.stages.connect", lambda *arguments: nullcontext())
    monkeypatch.setattr("pipeline.report.comparison.page.as_page", lambda comparison: "")
    monkeypatch.setattr("pipeline.report.page.write_report", write_report)
