"""Archives, and the formats that need an optional library."""

import bz2
import gzip
import lzma
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from pipeline.catalog.network import NetworkSource
from pipeline.messages import InputError
from pipeline.read.dispatch import read
from tests.pipeline.reading.support import dates, read_path, read_text_as, series

TABLE = pd.DataFrame({"date": pd.date_range("2000-01-01", periods=20), "h": np.arange(20) / 8})
TEXT = TABLE.to_csv(index=False).encode()


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("library", [gzip, bz2, lzma])
def test_compression_is_known_by_content(tmp_path, library):
    np.testing.assert_array_equal(series(read_text_as(tmp_path, library.compress(TEXT))), TABLE.h)
    with pytest.raises(InputError, match="truncated"):
        read_text_as(tmp_path, library.compress(TEXT)[:-12])


def test_the_member_of_an_archive(tmp_path):
    path = zipped(tmp_path / "a.nc", {"data/h.csv": TEXT, "sites.txt": "x", "README.md": "x"})
    with pytest.raises(InputError, match=r"set `member`.*data/h.csv, sites.txt$"):
        read_path(path)
    np.testing.assert_array_equal(series(read_path(path, member="*.csv")), TABLE.h)


def test_an_archive_leaves_nothing_outside_its_temporary_folder(tmp_path):
    scratch = tmp_path / "deep/scratch"
    scratch.mkdir(parents=True)
    path = zipped(tmp_path / "a.zip", {"../../h.csv": TEXT})
    found = read(NetworkSource(path="a.zip", member="h.csv"), tmp_path, scratch)
    np.testing.assert_array_equal(series(found), TABLE.h)
    assert [each for each in tmp_path.rglob("*") if each.is_file()] == [path]


def test_the_limit_on_the_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr("pipeline.read.archives.MAX_UNPACKED_BYTES", 1 << 20)
    for content in (gzip.compress(TEXT * 9000), zipped(tmp_path / "z", {"h": TEXT * 9000})):
        with pytest.raises(InputError, match="more than the limit of 1 MB"):
            read_text_as(tmp_path, content if isinstance(content, bytes) else content.read_bytes())


def test_excel_and_parquet(tmp_path):
    TABLE.to_parquet(tmp_path / "h.parquet")
    with pd.ExcelWriter(tmp_path / "h.xlsx") as book:
        TABLE.assign(h=-TABLE.h).to_excel(book, sheet_name="Old", index=False)
        TABLE.to_excel(book, sheet_name="New", index=False, startrow=2)
    with pytest.raises(InputError, match="`sheet` to one of Old, New"):
        read_path(tmp_path / "h.xlsx")
    for found in (read_path(tmp_path / "h.xlsx", sheet="New"), read_path(tmp_path / "h.parquet")):
        np.testing.assert_array_equal(series(found), TABLE.h)
        assert dates(found.timeline)[-1] == "2000-01-20"


def test_geotiffs_dated_by_name(tmp_path):
    import rasterio

    profile = {"width": 2, "height": 1, "count": 1, "dtype": "int16", "nodata": -1}
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(2, 0, 10, 0, -2, 50)}
    for month in range(1, 5):
        with rasterio.open(tmp_path / f"v2_2001{month:02d}15.tif", "w", **profile, **place) as file:
            file.write(np.array([[[month, -1]]], "i2"))
    found = read_path(tmp_path / "*.tif")
    np.testing.assert_array_equal(found.values.read().T, [[1, 2, 3, 4], [np.nan] * 4])
    np.testing.assert_array_equal(found.geometry["lon"], [11, 13])
    assert dates(found.timeline)[-1] == "2001-04-15"


def test_a_missing_extra_gives_the_command_that_installs_it(tmp_path, monkeypatch):
    TABLE.to_parquet(tmp_path / "h.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match=r'pip install "\.\[parquet\]"'):
        read_path(tmp_path / "h.parquet")
