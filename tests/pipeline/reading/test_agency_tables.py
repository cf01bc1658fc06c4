"""The kinds of table that agencies publish, each read to the numbers that were written."""

import numpy as np
import pytest

from pipeline.messages import InputError, is_warning
from tests.pipeline.reading.support import dates, read_path, read_text_as, series

MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
VALUES = np.arange(36) * 1.5 + 10.5  # January 2000 to December 2002
STAMPS = [(2000 + k // 12, k % 12 + 1) for k in range(36)]


def lines(row, values=VALUES):
    return "".join(row(*stamp, x) + "\n" for stamp, x in zip(STAMPS, values, strict=True))


def csv(*spoilt):
    cells = [str(x) for x in VALUES]
    cells[5 : 5 + len(spoilt)] = spoilt
    return "date,flow\n" + lines(lambda y, m, x: f"{y}-{m:02d},{x}", cells)


def without(*epochs):
    return np.where(np.isin(np.arange(36), epochs), np.nan, VALUES)


def year_by_month(values, order=MONTHS, heading="YEAR"):
    text = f"{heading:4}" + "".join(f"{name:>8}" for name in [*order, "ANN"]) + "\n"
    for year, row in enumerate(values.reshape(-1, 12), 2000):
        cells = [" " * 8 if np.isnan(x) else f"{x:8.1f}" for x in [*row, np.nansum(row)]]
        text += f"{year}{''.join(cells)}\n"
    return text


@pytest.mark.parametrize("blank", [(14,), (12, 23), (1, 2, 3), (33, 34, 35)])
def test_a_blank_month_never_takes_the_annual_total(tmp_path, blank):
    found = series(read_text_as(tmp_path, year_by_month(without(*blank))))
    np.testing.assert_array_equal(found[:33], without(*blank)[:33])
    assert np.nansum(found) == np.nansum(without(*blank))


def test_a_short_row_whose_columns_are_not_lined_up_is_refused(tmp_path):
    rows = year_by_month(without(14)).splitlines()
    with pytest.raises(InputError, match="line 3"):
        read_text_as(tmp_path, "".join(" ".join(row.split()) + "\n" for row in rows))


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (csv("18.0*", "19.5 (p)", "21.0e"), {}),
        (csv("18.0B"), {"marks": ["B"]}),
        (csv().replace("\n", "\n,m3/s\n", 1), {}),
        ("# made up\n# year month flow\n" + lines(lambda y, m, x: f"{y} {m} {x}"), {}),
        ("year month flow\n" + lines(lambda y, m, x: f"{y} {m} {x}" + " Revised" * (m > 9)), {}),
        ("STN YEAR MONTH flow\n" + lines(lambda y, m, x: f"1975 {y} {m} {x}"), {}),
        ("1,2\n3,4\n" + csv(), {"skip_rows": 2}),
        ("1,2\n3,4\n" + csv(), {"header_line": 3}),
        (
            lines(lambda y, m, x: f"{y}{m:02d}{x:4.1f}"),
            {"widths": [4, 2, 4], "names": ["year", "month", "flow"]},
        ),
        (
            "date,element,flow\n" + lines(lambda y, m, x: f"{y}-{m:02d},Q,{x}\n{y}-{m:02d},H,1"),
            {"select": {"element": "Q"}},
        ),
    ],
)  # fmt: skip
def test_layouts_of_one_series(tmp_path, text, keys):
    found = read_text_as(tmp_path, text, variable="flow", **keys)
    np.testing.assert_array_equal(series(found), VALUES)
    assert dates(found.timeline)[0].startswith("2000-01")


def test_a_line_of_units(tmp_path):
    assert read_text_as(tmp_path, csv().replace("\n", "\n,mm\n", 1)).units == "mm"


@pytest.mark.parametrize(
    ("cells", "keys"), [(("#DIV/0!", "#VALUE!"), {}), (("Ice", "M"), {"missing": ["ice", "M"]})]
)
def test_words_for_no_value(tmp_path, cells, keys):
    found = read_text_as(tmp_path, csv(*cells), **keys)
    np.testing.assert_array_equal(series(found), without(5, 6))


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (csv("Ice"), r"line 7.*`missing: \[Ice\]`"),
        (csv("18.0B"), r"line 7.*`marks: \[B\]`"),
        (csv("T"), "write 0 in its place"),
        ("date,flow,flow\n" + lines(lambda y, m, x: f"{y}-{m:02d},{x},{-x}"), "flow_2, flow_3"),
        (
            "date,depth,flow\n" + lines(lambda y, m, x: f"{y}-{m:02d},5,{x}\n{y}-{m:02d},9,{-x}"),
            r"`select: \{depth: 5\}`",
        ),
    ],
)
def test_a_refusal_shows_the_key_and_never_advises_overlap(tmp_path, text, advice):
    with pytest.raises(InputError, match=advice) as refusal:
        read_text_as(tmp_path, text, variable="flow")
    assert "overlap" not in str(refusal.value)


def test_water_years(tmp_path):
    order = MONTHS[9:] + MONTHS[:9]
    found = read_text_as(tmp_path, year_by_month(VALUES, order, "WY"))
    np.testing.assert_array_equal(series(found), VALUES)
    assert dates(found.timeline)[0].startswith("1999-10")
    from_july = year_by_month(VALUES, MONTHS[6:] + MONTHS[:6])
    with pytest.raises(InputError, match="water_year: end"):
        read_text_as(tmp_path, from_july)
    found = read_text_as(tmp_path, from_july, time={"water_year": "start"})
    assert dates(found.timeline)[0].startswith("2000-07")


def test_dates_across_the_columns(tmp_path):
    rows = [["site", *(f"{y}-{m:02d}" for y, m in STAMPS)], ["A", *VALUES], ["B", *-VALUES]]
    found = read_text_as(tmp_path, "".join(",".join(map(str, row)) + "\n" for row in rows))
    np.testing.assert_array_equal(found.values.read().T, [VALUES, -VALUES])


def test_a_station_in_each_file(tmp_path):
    for name, sign in (("a", 1), ("b", -1)):
        rows = lines(lambda y, m, x: f"{y}-{m:02d},{x}", sign * VALUES)
        (tmp_path / f"{name}.csv").write_text("date,flow\n" + rows)
    with pytest.raises(InputError, match="file_per_station: true"):
        read_path(tmp_path / "*.csv")
    found = read_path(tmp_path / "*.csv", file_per_station=True, variable="flow")
    np.testing.assert_array_equal(found.values.read().T, [VALUES, -VALUES])


def test_an_empty_column_of_stations_leaves_one_series(tmp_path):
    text = "station,date,flow\n" + lines(lambda y, m, x: f",{y}-{m:02d},{x}")
    np.testing.assert_array_equal(series(read_text_as(tmp_path, text)), VALUES)


def test_an_unknown_day_keeps_its_month(tmp_path):
    text = "date,flow\n" + lines(lambda y, m, x: f"{y}-{m:02d}-{'00' if m == 4 else 15},{x}")
    np.testing.assert_array_equal(series(read_text_as(tmp_path, text)), VALUES)


def test_an_ordinary_table_draws_no_warning(tmp_path):
    for text in (csv(), year_by_month(VALUES)):
        assert not any(map(is_warning, read_text_as(tmp_path, text).notices))
