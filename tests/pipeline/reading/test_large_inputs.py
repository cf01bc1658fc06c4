"""What keeps the reading of long tables and of many files cheap must not change what is read."""

import os

import numpy as np
import psutil
import pytest

from pipeline.messages import InputError
from pipeline.read import inputs
from pipeline.read.tables.packed import packed_lines, packed_rows
from tests.pipeline.reading.support import monthly, read_path, series, write_netcdf

LINES = [(2, "a, é"), (3, ""), (7, "x\ry"), (8, "𝛔 1")]
ROWS = [(1, ["a", "1"]), (4, []), (5, ["a", "", "2"]), (9, ["1"])]


@pytest.mark.parametrize(("pack", "items"), [(packed_lines, LINES), (packed_rows, ROWS)])
def test_packed_items_behave_as_a_list(pack, items):
    packed, ends = pack(iter(items)), [None, *range(-5, 6)]
    assert [packed[k] for k in range(-4, 4)] == items + items
    for part in (slice(a, b, step) for a in ends for b in ends for step in (1, 2, -1)):
        assert list(packed[part]) == items[part]
        assert list(packed[part][1:]) == items[part][1:]
    with pytest.raises(IndexError):
        packed[4]


@pytest.mark.parametrize("spoilt", [None, 1, 3])
def test_files_that_are_kept_open_are_all_closed_and_an_error_names_its_own(
    tmp_path, monkeypatch, spoilt
):
    monkeypatch.setattr(inputs, "MOST_OPEN", 3)
    values = np.arange(60.0).reshape(5, 12)
    for k, year in enumerate(values):
        name = "other" if k == spoilt else "x"
        write_netcdf(tmp_path / f"{k}.nc", {"time": monthly(12, 2000 + k), name: ("time", year)})
    if spoilt is None:
        assert series(read_path(tmp_path / "*.nc")).tolist() == values.ravel().tolist()
    else:
        with pytest.raises(InputError, match=rf"^{spoilt}\.nc: `variable`: there is no 'x'"):
            read_path(tmp_path / "*.nc")
    still_open = [file.path for file in psutil.Process().open_files()]
    assert not [path for path in still_open if path.startswith(os.fspath(tmp_path))]
