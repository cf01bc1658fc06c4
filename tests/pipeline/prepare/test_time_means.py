import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from pipeline.catalog.aggregate import Aggregate
from pipeline.messages import InputError
from pipeline.prepare.aggregate import aggregate
from pipeline.time.epochs import format_day
from pipeline.time.timeline import ListedStep
from tests.pipeline.prepare.made_up import collection, days, months

DATES = pd.date_range("2001-01-01", "2010-12-31")


def by_month(values):
    return pd.Series(values, DATES).resample("MS").mean().to_numpy()


def test_monthly_means_of_complete_days():
    values, sds, proxy = np.random.default_rng(0).uniform(1, 2, (3, len(DATES)))
    data = collection(days(len(DATES)), values, sds=sds, columns={"solar": proxy})
    result = aggregate(data, Aggregate(monthly=True))
    np.testing.assert_allclose(result.values.read()[:, 0], by_month(values))
    np.testing.assert_allclose(result.uncertainties.read()[:, 0], by_month(sds))
    np.testing.assert_allclose(result.columns["solar"], by_month(proxy))
    timeline = result.timeline
    assert timeline.sampling == "monthly"
    assert timeline.years[1] == pytest.approx(2001.125)
    assert [format_day(day) for day in timeline.bounds[1]] == ["2001-02-01", "2001-03-01"]


def test_half_observed_months_are_not_biased_by_the_season():
    values = 20 * np.sin(2 * np.pi * np.arange(len(DATES)) / 365.25)
    truth = by_month(values)
    values[(DATES.year > 2005) & (DATES.day > 18)] = np.nan
    values[(DATES.year == 2002) & (DATES.month == 1) & (DATES.day > 10)] = np.nan
    result = aggregate(collection(days(len(DATES)), values), Aggregate(monthly=True))
    error = result.values.read()[:, 0] - truth
    assert np.flatnonzero(np.isnan(error)).tolist() == [12]
    assert np.nanmax(np.abs(error)) < 0.2
    assert np.abs(by_month(values) - truth).max() > 2


@pytest.mark.parametrize(("day", "january"), [(10, 100), (25, 0)])
def test_a_month_keeps_one_side_of_a_step(day, january):
    epochs = days(90)
    step = ListedStep(epochs[day] - 0.5)
    data = collection(epochs, 100.0 * (epochs > step.day), common_steps=(step,))
    result = aggregate(data, Aggregate(monthly=True))
    assert result.values.read()[:, 0].tolist() == [january, 100, 100]
    assert (result.timeline.days[0] >= step.day) == (january == 100)


def test_winter_spans_the_new_year_and_missing_months_do_not_bias_it():
    month = np.arange(120)
    values = 10 * np.cos(2 * np.pi * (month - 2) / 12) + 0.1 * month
    truth = [values[first : first + 3].mean() for first in range(11, 118, 12)]
    values[71::12] = np.nan  # no December from the sixth winter on
    values[[23, 24]] = np.nan
    truth[1] = np.nan
    result = aggregate(collection(months(120), values), Aggregate(season="DJF"))
    np.testing.assert_allclose(result.values.read()[:, 0], truth)
    timeline = result.timeline
    assert (timeline.sampling, timeline.step) == ("annual", 1)
    assert [format_day(day) for day in timeline.bounds[0]] == ["1990-12-01", "1991-03-01"]
    assert timeline.years[0] == pytest.approx(1991 + 0.5 / 12)


def test_one_month_of_daily_data():
    values = np.arange(len(DATES), dtype=float)
    result = aggregate(collection(days(len(DATES)), values), Aggregate(season="September"))
    np.testing.assert_allclose(result.values.read()[:, 0], by_month(values)[8::12])


def test_annual_data_has_no_months():
    with pytest.raises(InputError, match="365 days apart"):
        aggregate(collection(months(120)[::12], np.arange(10)), Aggregate(season=1))


@pytest.mark.parametrize(
    ("typed", "season"),
    [
        ("sep", (9,)),
        ("09", (9,)),
        ("JJAS", (6, 7, 8, 9)),
        ([12, "Jan"], (12, 1)),
        ("MAM", (3, 4, 5)),
    ],
)
def test_seasons_as_typed(typed, season):
    assert Aggregate(season=typed).season == season


@pytest.mark.parametrize("typed", ["winter", "J", 13, [1, 3], [1, 2, 12], []])
def test_no_season(typed):
    with pytest.raises(ValidationError, match="season"):
        Aggregate(season=typed)
