"""Three months of reprocessing, and what an operator is told on the way."""

import json
from contextlib import nullcontext
from datetime import UTC, datetime

import numpy as np
import pytest
import xarray as xr

import trendmap
from pipeline.running.guards import claimed
from tests.operations.site import CELLS, FIXED, numbers
from tests.support import monthly, noisy
from trendmap.cli import main


@pytest.fixture
def ask(site, monkeypatch, capsys):
    """Run a command in this process, with its real reports, and return its JSON."""
    monkeypatch.chdir(site.folder)
    monkeypatch.setattr("pipeline.running.stages.connect", lambda *arguments: nullcontext())

    def ask(*arguments, status=0):
        capsys.readouterr()
        assert main([*arguments, *["--direct"] * (arguments[0] == "run"), "--json"]) == status
        found = json.loads(capsys.readouterr().out)
        return found if arguments[0] == "compare" else found[0]

    return ask


def test_new_data_a_revised_file_and_a_vanished_one(site, ask):
    site.write_catalog(model=FIXED, schedule={"cron": "0 6 1 * *"})
    out = site.folder / "out"
    assert ask("status")["state"] == "absent"
    plan = ask("run", "grid", "--dry-run")
    assert (plan["cells"], plan["cells_to_fit"], plan["blocks"]) == (CELLS, CELLS, 4)
    assert not out.exists()
    assert ask("run", "grid")["cells"] == {"ok": CELLS}
    assert 0.3 < plan["product_bytes"] / site.product.stat().st_size < 3
    status, first = ask("status"), numbers(site.product)
    assert (status["state"], status["last_failure"]) == ("up to date", None)
    due = datetime.fromisoformat(status["next_run"])
    assert (due.day, due.hour, due > datetime.now(UTC)) == (1, 6, True)

    site.add_file(2003)
    assert ask("status")["reasons"] == ["New input: data/2003.nc."]
    assert ask("run", "grid")["changes"] == "out/grid.changes.json"
    changes, second = json.loads((out / "grid.changes.json").read_text()), numbers(site.product)
    assert changes["inputs"] == {"added": ["data/2003.nc"], "removed": [], "changed": []}
    assert changes["periods"]["full"]["changed_sign"] == (first.trend * second.trend < 0).sum()
    assert "data:image/" in (out / "grid.changes.html").read_text()

    revised = xr.load_dataset(site.folder / "data/2000.nc")
    revised["height"][:12, 5] += 40
    revised.to_netcdf(site.folder / "data/2000.nc")
    assert ask("status")["reasons"] == ["Changed input: data/2000.nc."]
    assert ask("run", "grid")["outcome"] == "published"
    earlier, third = sorted(out.glob(".trendmap/grid/earlier/*.nc")), numbers(site.product)
    changes = ask("compare", str(earlier[-1]), "out/grid.nc")
    assert changes == json.loads((out / "grid.changes.json").read_text())
    assert changes["inputs"]["changed"] == ["data/2000.nc"]
    (change,) = changes["changes"]
    shift = ((third.trend - second.trend) / third.trend_sd)[0, 5].item()
    assert (change["cell"], change["shift_sd"]) == ("25°N", pytest.approx(shift))

    (site.folder / "data/2003.nc").unlink()
    assert "vanished" in ask("run", "grid", status=2)["error"]
    status = ask("status", "grid")
    assert (status["state"], status["reasons"]) == ("stale", ["Vanished input: data/2003.nc."])
    assert "was kept" in status["last_failure"]["message"]
    for path, kept in zip([*earlier, site.product], (first, second, third), strict=True):
        xr.testing.assert_identical(numbers(path), kept)

    with claimed(site.request()):
        assert ask("status")["state"] == "running"


def test_a_cell_that_is_out_of_time_is_flagged_and_tried_again(site, ask):
    site.write_catalog(cell_timeout=1e-6)
    outcome = ask("run", "grid", status=3)
    assert outcome["cells"] == {"failed": CELLS}
    assert "`cell_timeout`" in outcome["warnings"][-1]
    site.write_catalog()
    assert ask("run", "grid")["cells"] == {"ok": CELLS}
    changes = json.loads((site.folder / "out/grid.changes.json").read_text())
    assert changes["cells"]["changed_status"] == CELLS


def test_another_seed_moves_nothing_and_cells_are_matched_by_name(ask, capsys):
    names = [f"<b>{k}</b>" for k in range(30)]
    data = monthly(noisy(120, 30), site=names)
    trendmap.fit(data).to_netcdf("old.nc")
    trendmap.fit(data[:, :1:-1] + np.outer(np.arange(120), np.arange(28) == 0), seed=1).to_netcdf(
        "new.nc"
    )
    changes = ask("compare", "old.nc", "new.nc", "--html", "page.html")
    assert changes["settings"] == {"seed": [0, 1]}
    assert changes["cells"] == {"compared": 28, "added": 0, "removed": 2, "changed_status": 0}
    assert [each["cell"] for each in changes["changes"] if each["moved"]] == [names[-1]]
    with open("page.html") as page:  # noqa: PTH123
        assert "<b>" not in page.read().replace("%3Cb%3E", "")
    assert main(["compare", "old.nc", "new.nc"]) == 0
    assert "1 of 28 cells moved by more than Monte Carlo error" in capsys.readouterr().out

    trendmap.fit(data[:, 0]).to_netcdf("lone.nc")
    assert main(["compare", "old.nc", "lone.nc"]) == 2
    assert "cannot be matched" in capsys.readouterr().err
