import numpy as np
import pytest

from pipeline.catalog.network import NetworkSource
from pipeline.messages import InputError
from pipeline.read.files import find_files
from pipeline.read.stations.network import is_network
from tests.pipeline.stations import made_up
from tests.pipeline.stations.made_up import DATES, MM, SDS, dates, names, read

# The text, the catalog's keys, and whether the file gives the station's position.
GNSS = {
    "tenv": (made_up.tenv(), {}, False),
    "tenv with a meridian": (made_up.tenv(meridian="-120.0"), {}, False),
    "tenv3": (made_up.tenv3(), {}, True),
    "tenv3 with a position": (made_up.tenv3("45.0 -480.01 100.0"), {}, True),
    "pos": (made_up.pos(), {}, True),
    "csv": (made_up.pbo_csv(), {}, True),
    "series": (made_up.series(), {}, False),
    "neu in m": (made_up.neu_in_metres(), {"units": "metres"}, False),
    "neu in mm": (made_up.neu_in_mm(), {}, True),
}
ROWS = [0, 1, 2, 3, 4, 5, 7, 8]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("name", GNSS)
def test_every_gnss_format_gives_east_north_up_in_mm(tmp_path, name, encoding):
    text, keys, has_position = GNSS[name]
    (tmp_path / "abcd.txt").write_text(text + "\nEnd of data\n", encoding, newline="\r\n")
    network = read(tmp_path, **keys)
    assert (network.sizes, network.units) == ({"station": 1, "component": 3}, "mm")
    assert names(network) == ["ABCD"]
    assert network.geometry["component_name"].to_numpy().tolist() == ["east", "north", "up"]
    assert network.timeline.sampling == "daily"
    assert [dates(network)[row] for row in ROWS] == [str(date) for date in DATES]
    np.testing.assert_allclose(network.values.read()[ROWS], MM, atol=1e-5)
    np.testing.assert_allclose(network.uncertainties.read()[ROWS], np.tile(SDS, (8, 1)))
    assert np.isnan(network.values.read()[6]).all()
    place = [network.geometry[key].item() for key in ("lat", "lon")]
    np.testing.assert_allclose(place, [45, -120.01] if has_position else np.nan, atol=1e-5)


@pytest.mark.parametrize("name", GNSS)
@pytest.mark.parametrize("kept", [0.03, 0.3, 0.6])
def test_a_file_cut_inside_a_row_is_refused(tmp_path, name, kept):
    text, keys, _ = GNSS[name]
    *lines, last = text.splitlines(keepends=True)
    (tmp_path / "abcd.txt").write_text("".join(lines) + last[: max(2, int(kept * len(last)))])
    with pytest.raises(InputError, match=rf"abcd.txt, line {len(lines) + 1}\b.*cut short"):
        read(tmp_path, **keys)


def test_a_file_cut_inside_its_last_number_is_refused(tmp_path):
    (tmp_path / "a.mom").write_text(made_up.mom()[:-4])
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path, units="m")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (made_up.neu_in_metres(), "set `units: m` or `units: mm`"),
        (made_up.mom(), "set `units: m` or `units: mm`"),
        (made_up.tenv().replace("0.040000", "0.04o000"), "line 3: '0.04o000' is not a number"),
        (made_up.tenv().replace(" 56290 ", " 56390 "), "line 2: .* disagree"),
        (made_up.tenv3().replace("-120.0", "-120.1", 1), "meridian changes"),
        (made_up.tenv().replace("12DEC28", "12DEC2B"), "line 1 is damaged"),
        (made_up.pbo_csv().replace("2013-01-02", "2013-02-30"), "a.txt: .*day 30 is not a date"),
        (made_up.pbo_csv().partition("2012-12-28,")[0], "no rows of data"),
    ],
)
def test_refusals(tmp_path, text, message):
    (tmp_path / "a.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path)


def test_pbo_csv_as_a_spreadsheet_saves_it(tmp_path):
    text = made_up.pbo_csv().replace(",", ";").replace(".", ",").replace("Std,", "Std.")
    for date in DATES:
        text = text.replace(str(date), f"{date:%d.%m.%Y}")
    (tmp_path / "a.csv").write_text(text, "utf-8-sig")
    network = read(tmp_path)
    assert (dates(network)[0], network.geometry["lon"].item()) == ("2012-12-28", -120.01)
    np.testing.assert_allclose(network.values.read()[ROWS], MM)


def test_of_two_solutions_for_a_day_the_more_precise_is_used(tmp_path):
    text = made_up.series()
    worse = text.splitlines()[1].replace("0.001000", "0.009000").replace("0.001500", "0.004000")
    (tmp_path / "ABCD.series").write_text(f"{worse}\n{text}")
    network = read(tmp_path)
    assert network.values.read()[1, 0] == pytest.approx(1)
    assert "second solution" in network.notices[0]


def test_mom_offsets_apply_from_the_same_observation_as_in_the_file(tmp_path):
    header = "# offset 56291.0\n# offset 56292.25\n# log 56292.25 10.0\n"
    (tmp_path / "my_site.mom").write_text(made_up.mom(1, header))
    network = read(tmp_path, units="m")
    assert (network.sizes, names(network)) == ({"station": 1}, ["my_site"])
    np.testing.assert_allclose(network.values.read()[ROWS, 0], MM[:, 1])
    steps = network.steps_of(0)
    assert [step.kind for step in steps] == ["listed", "earthquake"]
    assert np.searchsorted(network.timeline.days, [step.day for step in steps]).tolist() == [2, 4]


def test_mom_files_of_three_components_make_one_station(tmp_path):
    for number, suffix in enumerate(["0", "n", "up"]):
        header = "# offset 56291.0\n" * (suffix == "up")
        (tmp_path / f"abcd_{suffix}.mom").write_text(made_up.mom(number, header))
    network = read(tmp_path, units="m")
    assert names(network) == ["ABCD"]
    np.testing.assert_allclose(network.values.read()[ROWS], MM)
    assert list(network.cell_steps) == [2]


def test_psmsl_monthly_and_annual(tmp_path):
    (tmp_path / "7.rlrdata").write_text(made_up.rlr())
    monthly = read(tmp_path)
    assert (monthly.timeline.sampling, monthly.units, names(monthly)) == ("monthly", "mm", ["7"])
    assert [date[:7] for date in dates(monthly)[:2]] == ["1990-01", "1990-02"]
    np.testing.assert_array_equal(monthly.values.read()[:4, 0], [7000, 7010, np.nan, 7030])
    assert "flags 1 value" in monthly.notices[0]

    (tmp_path / "8.rlrdata").write_text("".join(f" {1990 + n};  700{n};N;000\n" for n in range(4)))
    annual = read(tmp_path, "8.rlrdata")
    assert (annual.timeline.sampling, dates(annual)[0]) == ("annual", "1990-07-01")
    with pytest.raises(InputError, match="files of one kind"):
        read(tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "date,value\n2001-01-01,1\n2001-01-02,2\n",
        "station,date,value\nA,2001-01-01,1\nA,2001-01-02,2\n",
        "# Station: Mauna Loa\n55000.5 1.25\n55001.5 1.5\n",
        "".join(f"{2001 + (m - 0.5) / 12:.3f} 2001 {m}{' 1.5' * 6}\n" for m in range(1, 13)),
    ],
)
def test_plain_tables_are_no_network(tmp_path, text):
    (tmp_path / "a.tenv3").write_text(text)
    source = NetworkSource(path="*")
    assert not is_network(find_files(source, tmp_path), source)
