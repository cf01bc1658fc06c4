"""Small seeded versions of benchmarks/honesty.py. Their limits allow for the few series."""

import numpy as np
import pytest

import trendmap
from benchmarks import records
from benchmarks.honesty import holds

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def fitted(data, **keys):
    return trendmap.fit(data, output={"fields": []}, **keys).isel(period=0)


def several(make, count, seed=0):
    rng = np.random.default_rng(seed)
    return [make(rng) for _ in range(count)]


def test_slow_noise_restores_the_cover_under_long_memory():
    data = records.on_a_line(several(lambda rng: records.fractional_noise(rng, 0.35), 100))
    now, released = fitted(data), fitted(data, model="climate-ar1")
    assert (now.status == 0).all()
    assert holds(released, records.RISE).mean() < 85
    assert holds(now, records.RISE).mean() >= 88
    assert holds(now, records.RISE, "linear_trend").mean() >= 85


def test_short_memory_pays_little_for_it():
    data = records.on_a_line(several(records.red_noise, 60))
    now, released = fitted(data), fitted(data, model="climate-ar1")
    assert now.trend_sd.mean() < 1.35 * released.trend_sd.mean()
    assert (now.trend_lower > 0).mean() >= 0.7
    assert (now.misfit > 0).sum() <= 1


def test_an_unforced_ocean_has_few_trends(shared):
    product = fitted(records.ocean_control(shared / "data/control"))
    assert holds(product, 0).mean() >= 88


def test_three_rival_noises_converge():
    data = records.on_a_line(several(lambda rng: records.fractional_noise(rng, 0.3), 10))
    assert (fitted(data, model={"preset": "climate", "power_law": {}}).status == 0).all()


def test_hidden_offsets_hardly_move_a_velocity():
    rng, offsets = np.random.default_rng(0), np.arange(24) % 4
    data = records.as_array([records.station(rng, count) for count in offsets], "D", "mm")
    product = fitted(data, model="gnss")
    assert np.sqrt(((product.trend - records.VELOCITY) ** 2).mean()) < 0.35
    assert holds(product, records.VELOCITY).mean() >= 85
    assert (product.n_found_steps <= offsets).all()
    assert product.n_found_steps.sum() >= 0.7 * offsets.sum()


def test_recurring_slow_slip_is_no_step_and_hides_none():
    """Every 14 months the station slips back by 4 mm in a week. In 1995 its antenna moves."""
    rng, days = np.random.default_rng(0), np.arange(records.DAYS)
    slips = sum(np.clip((days - start) / 7, 0, 1) for start in range(200, records.DAYS, 425))
    noises = [records.station(rng, 0) - records.VELOCITY * days / 365.25 for _ in range(12)]
    data = 0.6 * np.array(noises) + 4 * (days / 425 - slips) + 6 * (days >= 2100)
    product = fitted(records.as_array(data, "D", "mm"), model="gnss")
    assert (product.n_found_steps == 1).sum() >= 11
    assert abs(product.found_step_year.isel(found_step=0).median() - 1995.75) < 0.01
    assert abs(product.trend.mean()) < 0.3  # With the slips for steps, it would be 3.4.


def test_a_noisy_year_has_no_steps():
    rng = np.random.default_rng(0)
    data = np.array([records.station(rng, 0) for _ in range(6)])
    data[:, 2000:2365] += [2.5 * records.red_noise(rng, 0.5, 365) for _ in data]
    product = fitted(records.as_array(data, "D", "mm"), model="gnss")
    assert product.n_found_steps.sum() <= 1
