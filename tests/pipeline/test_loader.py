import subprocess
import sys
from typing import Literal

import pytest

from pipeline.catalog.base import DateText, Section
from pipeline.catalog.loader import load_yaml, validate
from pipeline.catalog.source import DataSource
from pipeline.messages import InputError


class Model(Section):
    preset: Literal["ozone", "climate"] = "climate"
    sigma: float | Literal["estimate"] = "estimate"


class Entry(DataSource):
    model: str | Model = "climate"
    periods: dict[str, tuple[DateText, DateText]] = {}  # noqa: RUF012


class Catalog(Section):
    version: Literal[1]
    datasets: dict[str, Entry]


HEAD = "version: 1\ndatasets:\n  one:\n    path: a.nc\n"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "c.yaml").write_bytes(text.encode(encoding))
        return load_yaml(tmp_path / "c.yaml", Catalog)

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_scalars_keep_their_meaning_as_typed(load, encoding):
    text = HEAD + (
        "    variable: NO\n    uncertainty: 0012\n    model: {sigma: 1e-4}\n    missing: -999\n"
        "    periods: {a: [1997, 1997.10], 2000: [1997-01-01, 2001-02]}\n"
    )
    entry = load(text.replace("\n", "\r\n"), encoding).datasets["one"]
    assert (entry.variable, entry.uncertainty, entry.missing) == ("NO", "0012", (-999.0,))
    assert entry.model.sigma == 0.0001
    assert entry.periods == {"a": ("1997", "1997.10"), "2000": ("1997-01-01", "2001-02")}


def test_own_keys_win_over_merged_ones(load):
    text = "version: 1\ndatasets:\n  a: &a {path: a.nc, units: K}\n  b: {units: m, <<: *a}\n"
    entry = load(text).datasets["b"]
    assert (entry.path, entry.units) == (("a.nc",), "m")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("varaible: x", "line 5: datasets.one.varaible: unknown key; did you mean `variable`"),
        ("path: b.nc", "line 5: datasets.one.path: duplicate key, first given on line 4"),
        ("model: {sigam: 1}", "line 5: datasets.one.model.sigam: .* mean `sigma`"),
        ("model: {preset: ozon}", "datasets.one.model.preset: .* mean `ozone`"),
        ("proxies:\n      - {colums: [a]}", r"line 6: datasets.one.proxies\[0\].* `columns`"),
        ("widths: [none]", r"widths\[0\]: expected a whole number, not 'none'"),
        ("periods: {a: [1997]}", "periods.a: has too few items"),
        ("time:", "datasets.one.time: has no value"),
        ("units: !!python/name:os.getcwd ''", "line 5: .* is not allowed"),
        ("units: *.nc", "line 5: not valid YAML.* in quotes"),
        ("select: &a {b: *a}", "past the limit"),
    ],
)
def test_errors_give_the_line_the_key_and_the_fix(load, line, message):
    with pytest.raises(InputError, match=message):
        load(f"{HEAD}    {line}\n")


def test_limits_on_size_and_aliases(load):
    levels = [f"k{n + 1}: &k{n + 1} [{', '.join([f'*k{n}'] * 9)}]" for n in range(12)]
    with pytest.raises(InputError, match="past the limit"):
        load("\n".join(["k0: &k0 x", *levels]))
    with pytest.raises(InputError, match="limit of 1 MB"):
        load(HEAD + "#" * (1 << 20))


def test_errors_hide_credentials():
    with pytest.raises(InputError, match="options: time: expected a mapping") as caught:
        validate({"time": "https://me:secret@example.org/a?token=secret"}, Entry, "options")
    assert "secret" not in str(caught.value)


def test_the_loader_imports_nothing_heavy():
    code = "import sys, pipeline.catalog.loader; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
