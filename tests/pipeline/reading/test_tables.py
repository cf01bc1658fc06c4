import numpy as np
import pytest

from pipeline.messages import InputError
from pipeline.read.tables import reading
from tests.pipeline.reading.support import dates, read_text_as, series

CLEAN = "time,o3\n2000-01,1.5\n2000-02,\n2000-03,-2.25\n2000-04,3\n"


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r"),
        ("Température, 2020\n\n" + CLEAN + ",\nSource: somewhere\nMean,0.75\n").encode("cp1252"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ",").upper(),
        CLEAN.replace(",", "\t").replace("\n", "\t\n"),
        '"","time","o3"\n"1","2000-01","1,5"\n"3","2000-03","-2,25"\n"4","2000-04","3"\n',
        "# made up\n# time o3\n2000-01 1.5\n2000-02 NA\n# note\n2000-03 −2.25\n2000-04 3D0\n",
        "time,o3\nUTC,ppm\n2000-04,3\n2000-01,1.5\ntime,o3\n2000-03,-2.25\n2000-01,1.5",
        "time o3 (ppm)\n2000-01-01 12:00 1.5\n2000-03-01 12:00 -2.25\n2000-04-01 12:00 3\n",
        "Year,Month,o3\n2000,Jan,1.5\n2000,Mar,-2.25\n2000,Apr,3\n",
        'time,o3,note\n2000-01,1.5,"two\nlines"\n2000-03,-2.25,\n2000-04,3,"a, b"\n',
        CLEAN + "\n2020-05-06\n",
        "YYYY MM DD o3\n2000 1 15 1.5\n2000 3 15 -2.25\n2000 4 15 3\n",
        "o3|date\n1.5|Jan 2000\n-2.25|Mar 2000\n3|Apr 2000\n",
    ],
)
def test_spellings_of_one_table(tmp_path, text):
    found = read_text_as(tmp_path, text, variable="o3")
    assert [date[:7] for date in dates(found.timeline)] == [f"2000-0{n}" for n in range(1, 5)]
    np.testing.assert_array_equal(series(found), [1.5, np.nan, -2.25, 3])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (bytes(range(256)), "binary"),
        (b"PK\x03\x04\x14\x00", "archive is truncated"),
        ("<!DOCTYPE html>\n<p>404 1 2</p>\n", "HTML"),
        ("Nothing but words.\n", "no table"),
        ("time,o3\n", "no (table|rows)"),
        ("time,o3,sd\n2000-01,1,1\n2000-02,2,1\n2000-03,3.1", "line 4 .* truncated"),
        (CLEAN + "2000-0", "line 6 .* truncated"),
        (CLEAN.replace("1.5", "1,5"), "line 2 has 3 columns"),
        (CLEAN.replace("-2.25", "<0.1"), "line 4: '<0.1' in column o3 is not a number"),
        ("year o3\n2000 1\n2001 2\n2002 3x\n", "line 4: '3x'"),
        (CLEAN.replace("1.5", "oops"), "line 2: 'oops'"),
        (CLEAN.replace("2000-03", "March"), "line 4 .* no time"),
        (CLEAN + "2000-04,4\n", "2000-04-16 twice.*overlap"),
        ("time\to3\n2000-01\t1,234\n2000-02\t2,345\n", "ambiguous.*decimal"),
        ("time o3 sd\n2000-01 1 1\n2000-02 2\n2000-03 3 1\n", "line 3 has 2 columns"),
        ("time,a,b\n2000-01,1,2\n2000-02,3,4\n", "set `variable` to one of a, b"),
    ],
)
def test_refusals_name_the_file_and_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=f"^table.txt.*{message}"):
        read_text_as(tmp_path, text)


def test_the_limit_on_lines(tmp_path):
    with pytest.raises(InputError, match="more lines than the limit"):
        read_text_as(tmp_path, "1 1\n" * (reading.MAX_LINES + 1))


def test_the_catalog_settles_the_decimal_mark(tmp_path):
    text = "time\to3\n2000-01\t1,234\n2000-02\t2,345\n"
    assert series(read_text_as(tmp_path, text, decimal=",")).tolist() == [1.234, 2.345]
    assert series(read_text_as(tmp_path, text, decimal=".")).tolist() == [1234, 2345]


def test_unnamed_date_columns_and_names(tmp_path):
    text = "2000 1 30 5.0 0.1\n2000 1 31 6.0 0.2\n2000 2 1 7.0 0.3\n"
    found = read_text_as(tmp_path, text, variable="column4")
    assert dates(found.timeline) == ["2000-01-30", "2000-01-31", "2000-02-01"]
    found = read_text_as(tmp_path, text, names=["year", "month", "day", "x", "s"], uncertainty="s")
    assert (found.name, found.uncertainties.read()[:, 0].tolist()) == ("x", [0.1, 0.2, 0.3])


def year_rows(values, first_year=2000):
    rows = np.reshape(values, (-1, 12))
    return "".join(
        f"{first_year + n}" + "".join(f"{value:7.2f}" for value in row) + "\n"
        for n, row in enumerate(rows)
    )


def test_twelve_series_by_decimal_year_are_no_year_by_month_table(tmp_path):
    text = "".join(f"{2000 + n / 12:.7g}" + f" {n}" * 12 + "\n" for n in range(30))
    assert series(read_text_as(tmp_path, text, variable="column2")).tolist() == list(range(30))


def test_psl_table_with_its_own_fill(tmp_path):
    text = f" 2000 2001\n{year_rows([*range(22), -9.9, -9.9])} -9.90\n Index 3\n 2002 to come\n"
    np.testing.assert_array_equal(
        series(read_text_as(tmp_path, text)), [*range(22), np.nan, np.nan]
    )
    with pytest.raises(InputError, match="should run to 2001"):
        read_text_as(tmp_path, " 2000 2001\n" + year_rows(range(12)))


def test_cpc_stacked_tables_with_run_together_fills(tmp_path):
    header = (
        "YEAR    JAN    FEB    MAR    APR    MAY    JUN    JUL    AUG    SEP    OCT    NOV    DEC"
    )
    text = "".join(
        f" 30 mb zonal wind\n {title}\n\n{header}\n{year_rows([*(np.arange(14) - shift), *[-999.9] * 10])}\n"  # noqa: E501
        for title, shift in (("ORIGINAL  DATA", 0), ("ANOMALY", 5), ("STANDARDIZED  DATA", 9))
    )
    found = read_text_as(tmp_path, text, variable="anomaly")
    np.testing.assert_array_equal(series(found), [*range(-5, 9), *[np.nan] * 10])
    with pytest.raises(InputError, match="one of original, anomaly, standardized"):
        read_text_as(tmp_path, text)


def test_fixed_width_winds_with_flags(tmp_path):
    text = (
        "Winds\n\nIIIII YYMM  70hPaN 50hPaN 40hPaN\n"
        "11111 9912   -61 0   42\n11111 0001    13        5   77 3\n"
    )
    found = read_text_as(tmp_path, text, variable="50hPa")
    assert [date[:7] for date in dates(found.timeline)] == ["1999-12", "2000-01"]
    np.testing.assert_array_equal(series(found), [4.2, np.nan])
    np.testing.assert_array_equal(found.columns["40hPa"], [np.nan, 7.7])


def test_a_likely_sentinel_is_reported_until_it_is_declared(tmp_path):
    text = CLEAN.replace("-2.25", "-999")
    assert "missing: [-999]" in " ".join(read_text_as(tmp_path, text).notices)
    found = read_text_as(tmp_path, text, missing=-999)
    assert np.isnan(series(found)[2])
    assert "-999" not in " ".join(found.notices)


@pytest.mark.parametrize("row", [0, 3])
def test_an_outer_row_with_a_label_and_a_spoilt_value_is_no_title_or_footer(tmp_path, row):
    def table(cell):
        rows = (f"2000,Q{n + 1},{cell if n == row else n}\n" for n in range(4))
        return "year,quarter,x\n" + "".join(rows)

    assert np.isnan(series(read_text_as(tmp_path, table("")))).tolist() == [
        n == row for n in range(4)
    ]
    with pytest.raises(InputError, match=f"line {row + 2}: 'oops'"):
        read_text_as(tmp_path, table("oops"))


@pytest.mark.parametrize("shift", [0, 14, -1])  # the first, the middle and the end of each month
def test_monthly_dates_of_a_spreadsheet_are_not_taken_for_julian_days(tmp_path, shift):
    days = np.arange("1985-02", "1988-02", dtype="M8[M]").astype("M8[D]") + shift

    def since(origin):
        counts = (days - np.datetime64(origin)).astype(int)
        return "time,x\n" + "".join(f"{count},{k % 7}.5\n" for k, count in enumerate(counts))

    with pytest.raises(InputError, match=r"spreadsheet dates.*days since 1899-12-30"):
        read_text_as(tmp_path, since("1899-12-30"))
    stated = read_text_as(tmp_path, since("1899-12-30"), time={"units": "days since 1899-12-30"})
    julian = read_text_as(tmp_path, since("1858-11-17"))
    assert dates(stated.timeline) == dates(julian.timeline) == days.astype(str).tolist()
