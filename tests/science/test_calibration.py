"""A quick version of benchmarks/calibration.py. Limits allow for fewer series where it has them."""

import pytest
from scipy import stats

from benchmarks import calibration


def test_from_the_model_ranks_are_uniform_and_intervals_cover():
    row, uniformity = calibration.from_the_model(300)
    assert min(uniformity.values()) > 0.01 / len(uniformity)
    low, high = stats.binom(300, 0.95).interval(0.99)
    for quantity in calibration.QUANTITIES:
        assert low / 300 <= row.coverage["trendmap", quantity] <= high / 300


@pytest.mark.parametrize("shape", ["straight line", "smooth turnaround"])
def test_the_default_preset_covers_what_regression_misses(shape):
    row = calibration.not_from_the_model(shape, "AR(1)", 0.3, True, 250)
    assert row.coverage["trendmap", "decadal_change"] >= 0.9
    # Where the truth is straight, a model that allows for bends and slow noise is too wide.
    assert shape == "straight line" or row.coverage["trendmap", "decadal_change"] <= 0.99
    assert row.coverage["OLS", "decadal_change"] < 0.9


def test_maps_with_no_trend_keep_the_false_discovery_rate():
    alone, maps, _ = calibration.false_discoveries(20, 15)
    assert alone <= stats.binom(300, 0.05).ppf(0.99) / 300
    assert maps <= stats.binom(20, 0.05).ppf(0.99) / 20


def test_gnss_velocities_are_covered():
    low = stats.binom(80, 0.95).ppf(0.01) / 80
    assert low <= calibration.gnss_velocities(80).coverage["trendmap", "trend"] < 1
