"""The expected dates and gaps were counted in the files' own date columns."""

import numpy as np
import pytest

from pipeline.catalog.network import Screen
from pipeline.prepare.screen import screen
from pipeline.time.epochs import format_day
from tests.pipeline.stations.made_up import names, read

STEPS = "gnss/metadata/steps.txt"


def span(network, cell):
    """The first and last date with a value, and the epochs between them that have none."""
    rows = np.flatnonzero(~np.isnan(network.values.read(cell, cell + 1)))
    first, last = (format_day(day) for day in network.timeline.days[rows[[0, -1]]])
    return first, last, rows[-1] - rows[0] + 1 - len(rows)


@pytest.mark.parametrize(
    ("file", "first", "last", "gaps"),
    [
        ("CHLM.jzs.final_itf08.pos", "2004-04-01", "2016-11-26", 1176),
        ("HUSB.tenv3", "2001-06-16", "2023-06-05", 1221),
        ("LHAS.series", "1995-05-19", "2007-01-29", 515),
        ("LHAS.tenv", "1995-05-19", "2007-01-29", 643),
        ("LHAS.tenv3", "1995-05-19", "2007-01-29", 643),
        ("P156.pbo.final_igs08.pos", "2006-06-08", "2015-03-14", 6),
        ("TPW2.IGS08.tenv3", "2000-03-31", "2017-07-15", 59),
        ("bjfsCleanUnf.neu", "1999-10-22", "2008-11-02", 203),
        ("data_dobs.mom", "2003-04-30", "2018-09-15", 59),
    ],
)
def test_gnss_formats(shared, file, first, last, gaps):
    network = read(shared / "data/gnss/formats", file, units="m")
    assert (network.timeline.sampling, network.units) == ("daily", "mm")
    assert span(network, 0) == (first, last, gaps)


def test_cascadia(shared):
    network = read(shared / "data", "gnss/cascadia/*.csv", steps={"path": STEPS})
    assert (network.sizes, network.timeline.sampling) == ({"station": 29, "component": 3}, "daily")
    for number, name in enumerate(names(network)):
        lines = (shared / f"data/gnss/cascadia/{name}.pbo.nam08.csv").read_text().splitlines()
        days = np.array([line[:10] for line in lines[12:]], "datetime64[D]")
        gaps = (days[-1] - days[0]).astype(int) + 1 - len(days)
        assert span(network, 3 * number) == (str(days[0]), str(days[-1]), gaps)
    assert "2015-09-15" in [format_day(step.day) for step in network.steps_of(0)]

    screened = screen(network, Screen())
    kept = ~np.isnan(screened.values.read())
    sds = network.uncertainties.read()
    assert sds[kept].max() < 200 < 10_000 <= np.nanmax(sds)
    assert screened.counts["n_screened"].sum() < 0.01 * kept.sum()


def test_tide_gauges(shared):
    network = read(shared / "data/stations", "*.rlrdata", stations="filelist.txt")
    assert names(network) == ["1", "10", "12", "78", "155"]
    assert network.timeline.sampling == "monthly"
    assert network.geometry["lon"][1] == -122.465
    for cell, name in enumerate(names(network)):
        table = np.loadtxt(shared / f"data/stations/{name}.rlrdata", delimiter=";")
        years = table[table[:, 1] != -99999, 0]
        months = [f"{int(year)}-{int(year % 1 * 12) + 1:02}" for year in years[[0, -1]]]
        first, last, gaps = span(network, cell)
        assert [first[:7], last[:7]] == months
        assert gaps == round((years[-1] - years[0]) * 12) + 1 - len(years)


@pytest.mark.parametrize(
    ("file", "variable", "sampling", "first", "last", "shape", "gaps"),
    [
        ("climdiv_prcp.nc", None, "monthly", "1895-01-01", "2019-12-01", (1500, 344), 3096),
        ("im-multiple.nc", "temperature", "regular", "1990-01-01", "1990-01-01", (20, 10), 56),
        ("om-multiple.nc", "temperature", "regular", "1990-01-01", "1990-01-05", (100, 10), 0),
    ],
)
def test_cf_files(shared, file, variable, sampling, first, last, shape, gaps):
    network = read(shared / "data/stations", file, variable=variable)
    values = network.values.read()
    assert [format_day(day) for day in network.timeline.days[[0, -1]]] == [first, last]
    assert (network.timeline.sampling, values.shape) == (sampling, shape)
    assert np.isnan(values).sum() == gaps


def test_lhas_agrees_between_formats(shared):
    folder = shared / "data/gnss/formats"
    tenv3, tenv, series = (read(folder, f"LHAS.{end}") for end in ("tenv3", "tenv", "series"))
    assert np.nanmax(np.abs(tenv3.values.read() - tenv.values.read())) < 0.5
    for network in (tenv3, series):
        values = network.values.read()
        rows = ~np.isnan(values[:, 0])
        rates = np.polyfit(network.timeline.years[rows], values[rows, :2], 1)[0]
        np.testing.assert_allclose(rates, [45.98, 15.86], atol=1.5)
        east, _, up = np.nanmedian(network.uncertainties.read(), axis=0)
        assert 0.5 < east < 2 < up < 8


@pytest.mark.parametrize("file", ["CHLM.jzs.final_itf08.pos", "TPW2.IGS08.tenv3"])
def test_position_from_northing_and_easting_is_that_of_the_station_list(shared, file):
    own, listed = (
        read(shared / "data/gnss", f"formats/{file}", stations=stations).geometry
        for stations in (None, "metadata/DataHoldings.txt")
    )
    for key in ("lat", "lon"):
        assert 0 < abs(own[key] - listed[key]).item() < 1e-4


@pytest.mark.parametrize(("steps", "most"), [(None, 0), ({"dates": "2015-04-25"}, 1)])
def test_screening_keeps_the_days_around_an_earthquake(shared, steps, most):
    network = read(shared / "data/gnss/formats", "CHLM*", steps=steps)
    near = np.abs(network.timeline.days - np.datetime64("2015-04-25").astype(float)) < 60
    before, after = (
        np.isnan(each.values.read()[near, 1]).sum() for each in (network, screen(network, Screen()))
    )
    assert after - before <= most
