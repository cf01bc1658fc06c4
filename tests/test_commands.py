"""`trendmap fit`, `inspect` and `report`."""

import os
import re
import subprocess
import sys

import pytest

import trendmap
from pipeline.messages import InputError
from pipeline.read.arrays import from_dataarray
from tests.pipeline.stations import made_up
from tests.support import fit_files, monthly, noisy
from trendmap.cli import main

DATA = monthly(noisy().round(4))  # Every way to write it below is then exact.


@pytest.fixture
def file(tmp_path):
    DATA.to_netcdf(tmp_path / "in.nc")
    return tmp_path / "in.nc"


def test_fit_prints_the_trend_with_its_interval_and_units(file, capsys):
    assert main(["fit", str(file)]) == 0
    printed = re.search(
        r"x: (\S+) K per year \(95 % interval (\S+) to (\S+)\)", capsys.readouterr().out
    )
    product = trendmap.fit(DATA)
    expected = [product[name].item() for name in ("trend", "trend_lower", "trend_upper")]
    assert list(map(float, printed.groups())) == pytest.approx(expected, rel=1e-3)


def test_fit_begins_with_what_was_read_and_warns_of_nothing(file, capsys):
    assert main(["fit", str(file)]) == 0
    said = capsys.readouterr()
    assert said.out.splitlines()[0] == "Read x (K), 1990-01-01 to 2004-12-01, monthly, 1 cell"
    assert "warning" not in said.err


@pytest.mark.parametrize(
    "line",
    [
        lambda date, value: f"{date:%Y-%m-%d},{value}",
        lambda date, value: f"{date:%Y%m};{value}".replace(".", ","),
        lambda date, value: f"{date.year + (date.month - 0.5) / 12:.4f}\t{value:.6f}",
        lambda date, value: f"{date.year} {date.month} {value:.5e}",
    ],
)
def test_a_table_gives_the_trend_of_the_same_series_in_netcdf(line, file, tmp_path):
    rows = [line(date, value) for date, value in DATA.to_series().items()]
    (tmp_path / "in.txt").write_text("\n".join(reversed(rows)))
    found, expected = fit_files(tmp_path, tmp_path / "in.txt"), fit_files(tmp_path, file)
    assert found.trend.item() == pytest.approx(expected.trend.item(), rel=1e-4)


def test_the_entry_that_inspect_prints_can_be_run(file, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["inspect", file.name]) == 0
    (tmp_path / "data_catalog.yaml").write_text(capsys.readouterr().out.split("Catalog entry:")[1])
    assert main(["inspect", "in"]) == 0
    assert "1990-01-01 to 2004-12-01" in capsys.readouterr().out
    assert main(["run", "in", "--direct", "--workers", "1"]) == 0
    assert capsys.readouterr().out.startswith("Read x (K), 1990-01-01")
    assert main(["report", "out/in.nc", "-o", "again.html", "--csv", "in.csv"]) == 0
    assert (tmp_path / "again.html").read_text() == (tmp_path / "out/in.html").read_text()


@pytest.mark.parametrize(
    "damage", [lambda b: b[: len(b) // 2], lambda b: b"", lambda b: b"\x89PNG\0" + b]
)
def test_a_damaged_file_is_refused(damage, file, capsys):
    file.write_bytes(damage(file.read_bytes()))
    assert main(["fit", str(file)]) == 2
    assert "in.nc" in capsys.readouterr().err


def test_no_command_overwrites_its_input(file):
    before = file.read_bytes()
    assert main(["fit", str(file), "-o", str(file)]) == 2
    assert main(["report", str(file), "-o", str(file)]) == 2
    assert file.read_bytes() == before


@pytest.mark.parametrize(("name", "why"), [("in", "one of the inputs"), ("other", "no trendmap")])
def test_a_run_replaces_nothing_but_a_product(name, why, file, capsys, monkeypatch):
    monkeypatch.chdir(file.parent)
    DATA.to_netcdf("other.nc")
    file.with_name("data_catalog.yaml").write_text(f"datasets: {{{name}: {{path: in.nc}}}}")
    before = file.with_stem(name).read_bytes()
    assert main(["run", name, "--direct", "--out", ".", "--force"]) == 2
    assert why in capsys.readouterr().err
    assert file.with_stem(name).read_bytes() == before
    assert not list(file.parent.glob("*.stale"))


def test_fit_prints_the_change_of_trend_and_warns_of_a_period_outside_the_record(file, capsys):
    periods = "periods: {a: [1990, 1997], b: [1997, 2005-06], c: [1997, 2006-06]}"
    product = fit_files(file.parent, file, "--set", periods)
    printed = capsys.readouterr()
    change = re.search(r"Change of trend \(b minus a\) of x: (\S+)", printed.out)
    assert float(change[1]) == pytest.approx(product.trend_difference.item(), rel=1e-2)
    assert re.findall(r"period `(.)` has no trend", printed.err) == ["c"]


def test_gnss_positions_are_led_to_their_preset(tmp_path, capsys):
    (tmp_path / "ABCD.tenv").write_text(made_up.tenv())
    assert main(["inspect", str(tmp_path / "ABCD.tenv")]) == 0
    assert "model: gnss" in capsys.readouterr().out
    short = ["--set", "{min_observations: 3, min_years: 0}", "--set", "model: {harmonics: null}"]
    fit_files(tmp_path, tmp_path / "ABCD.tenv", *short)
    assert "set `model: gnss`" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [("run in.nc", "`trendmap fit`"), ("run mine", "--catalog"), ("report in", "out/NAME.nc")],
)
def test_a_mistaken_command_points_to_the_right_one(arguments, hint, file, capsys, monkeypatch):
    monkeypatch.chdir(file.parent)
    assert main([*arguments.split(), *["--direct"] * ("run" in arguments)]) == 2
    assert hint in capsys.readouterr().err


def test_a_name_that_the_terminal_cannot_show_is_escaped(file):
    DATA.assign_attrs(long_name="Tromsø").to_netcdf(file)
    command = [sys.executable, "-m", "trendmap", "inspect", file]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert rb"Troms\xf8" in printed


def test_the_advice_for_a_folder_or_another_kind_of_array_can_be_followed(tmp_path, capsys):
    data = monthly(noisy(60))
    data.to_series().to_csv(tmp_path / "a.csv")
    assert main(["inspect", str(tmp_path)]) == 2
    assert main(["inspect", capsys.readouterr().err.split("as in ")[1].strip()]) == 0
    for other in (data.to_dataset(name="name"), data.to_dataframe("name"), data.to_series()):
        with pytest.raises(InputError) as refusal:
            from_dataarray(other)
        advice = re.search(r"data[\[.]\S+$", str(refusal.value))[0]
        found = from_dataarray(eval(advice, {"data": other}))
        assert found.values.read().ravel().tolist() == data.to_numpy().tolist()
