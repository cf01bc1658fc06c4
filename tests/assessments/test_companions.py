"""Sen's slope, the Mann-Kendall test and MIDAS."""

import tracemalloc

import numpy as np
import pymannkendall
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

from dlm.companions.midas import midas
from dlm.companions.sen import sen_and_kendall

DAY = 1 / 365.25


def red(n, rho, seed):
    shocks = np.random.default_rng(seed).standard_normal(n + 100)
    return signal.lfilter([1], [1, -rho], shocks)[100:]


@pytest.mark.parametrize(("n", "digits"), [(40, 9), (61, 0), (900, 9), (900, 0)])
def test_annual_slopes_are_scipys(n, digits):
    """Years that alternate get no allowance. From 633 years on, the slopes are not all sorted."""
    years = np.delete(np.arange(n + 2.0), [5, 17])
    values = np.round(red(n, -0.5, 1) + years / n, digits)
    found, expected = sen_and_kendall(years, values, 1), stats.theilslopes(values, years)
    assert found.slope.mean == pytest.approx(expected.slope, abs=1e-15)
    assert found.p_value == pytest.approx(pymannkendall.original_test(values).p, abs=1e-12)
    if digits:
        assert_allclose(found.slope[2:4], [expected.low_slope, expected.high_slope])


def test_monthly_results_are_pymannkendalls():
    years = 1990.04 + np.arange(240) / 12
    values = np.round(red(240, 0.3, 2) + 5 * np.cos(2 * np.pi * years) + 0.03 * years, 1)
    values += np.repeat((-1) ** np.arange(20), 12)
    found = sen_and_kendall(years, values, 1 / 12)
    expected = pymannkendall.correlated_seasonal_test(values, 12)
    assert (found.slope.mean, found.p_value) == pytest.approx((expected.slope, expected.p))
    values[[0, 1, 50, 51, 52, 239]] = np.nan
    seen = np.isfinite(values)
    gappy = sen_and_kendall(years[seen], values[seen], 1 / 12).slope.mean
    assert gappy == pytest.approx(pymannkendall.seasonal_sens_slope(values, 12).slope)


@pytest.mark.parametrize(("n", "step", "rho"), [(60, 1, 0.5), (240, 1 / 12, 0.9)])
def test_red_noise_seldom_passes_for_a_trend(n, step, rho):
    noises = [red(n, rho, seed) for seed in range(200)]
    assert sum(sen_and_kendall(np.arange(n) * step, y, step).p_value < 0.05 for y in noises) <= 20
    assert sum(stats.kendalltau(np.arange(n), y).pvalue < 0.05 for y in noises) > 35


def test_sen_never_holds_all_the_slopes():
    years, values = np.arange(4000.0), np.round(red(4000, 0, 0))
    tracemalloc.start()
    slope = sen_and_kendall(years, values, 1).slope.mean
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert slope == 0
    assert peak < 8 * 4000**2 / 2 / 3


def station(n_years, seed=0):
    years = np.arange(round(n_years * 365.25)) * DAY
    return years, 3 * years + 10 * np.sin(2 * np.pi * years) + red(len(years), 0, seed)


def test_midas_ignores_seasons_steps_and_outliers():
    years, values = station(6.4)
    values += 40 * (years > 2.7)
    values[::25] += 200
    assert midas(years, values, DAY).mean == pytest.approx(3, abs=0.1)
    assert abs(np.polyfit(years, values, 1)[0] - 3) > 5


def test_midas_is_symmetric_in_time_and_takes_campaigns():
    years, values = station(9)
    values -= 10 * np.sin(2 * np.pi * years)
    kept = years % 1.7 < 0.03
    forward = midas(years[kept], values[kept], DAY)
    backward = midas(-years[kept][::-1], values[kept][::-1], DAY)
    assert (forward.mean, forward.sd) == pytest.approx((-backward.mean, backward.sd))
    assert forward.lower < 3 < forward.upper < 4.5


def test_midas_breaks_down_where_the_paper_says_unless_the_step_is_listed():
    """One step spoils a year of pairs, so it is outvoted only in more than three years."""
    for n_years, holds in ((2.4, False), (3.6, True)):
        years, values = station(n_years)
        values += 50 * (years >= 1.2)
        assert (abs(midas(years, values, DAY).mean - 3) < 1) == holds
        assert midas(years, values, DAY, [1.2]).mean == pytest.approx(3, abs=0.4)


def test_the_uncertainty_of_midas_is_the_papers():
    """Trimming a normal at 2 sd keeps 95.4 % of it, and 0.947 of its median deviation."""
    years, values = station(20)
    slopes = 2 * (len(years) - 365) * 0.954
    expected = 3 * 1.2533 * 0.947 * np.sqrt(2) / np.sqrt(slopes / 4)
    assert midas(years, values, DAY).sd == pytest.approx(expected, rel=0.04)
    assert np.isnan(midas(years[:360], values[:360], DAY).mean)
