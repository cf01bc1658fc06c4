import numpy as np
from numpy import nan

from pipeline.prepare.gaps import fill_short_gaps


def test_only_short_inner_gaps_are_filled():
    values = np.array([nan, 1, nan, nan, 7, nan, nan, nan, 0, nan, 1, nan])
    filled = fill_short_gaps(values, longest=2)
    np.testing.assert_array_equal(filled, [nan, 1, 3, 5, 7, nan, nan, nan, 0, 0.5, 1, nan])
    assert np.isnan(values[2])


def test_series_with_nothing_to_join():
    for values in ([], [nan, nan], [nan, 2, nan]):
        np.testing.assert_array_equal(fill_short_gaps(np.array(values), 7), values)
