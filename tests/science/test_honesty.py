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
    data = records.as_array(several(lambda rng: records.station(rng, 2), 20), "D", "mm")
    product = fitted(data, model="gnss")
    assert np.sqrt(((product.trend - records.VELOCITY) ** 2).mean()) < 0.35
    assert holds(product, records.VELOCITY).mean() >= 85
    assert 1.5 <= product.n_found_steps.mean() <= 2.2
