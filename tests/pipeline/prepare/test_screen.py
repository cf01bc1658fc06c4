import numpy as np
import pytest
from scipy.signal import fftconvolve

from pipeline import store
from pipeline.catalog.network import Screen
from pipeline.prepare.hampel import find_outliers
from pipeline.prepare.screen import screen
from pipeline.time.timeline import ListedStep
from tests.pipeline.prepare.made_up import collection, days, months

N = 2000
T = np.arange(N)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def dropped(values, epochs=None, settings=None, **fields):
    data = collection(days(len(values)) if epochs is None else epochs, values, **fields)
    kept = screen(data, settings or Screen()).values.read().reshape(values.shape)
    return np.argwhere(np.isnan(kept) & ~np.isnan(values)).squeeze().tolist()


def test_clean_flicker_and_white_noise_is_left_alone():
    response = np.cumprod(np.append(1, (T[1:] - 0.5) / T[1:]))
    flicker = fftconvolve(noise(N, 30), response[:, None], axes=0)[:N]
    data = collection(days(N), flicker + noise(N, 30, seed=1), {"station": np.arange(30)})
    assert screen(data, Screen()).counts["n_screened"].sum() <= 6  # 1 in 10,000


@pytest.mark.parametrize(
    "signal",
    [
        np.zeros(N),
        1200.0 * (T >= 700) - 30.0 * (T >= 730) + 15.0 * (T >= 1500),
        40.0 * T,
        5.0 * np.maximum(T - 1500, 0),
        300 * np.sin(2 * np.pi * T / 365.25),
        (T >= 700) * (500 + 40 * np.log1p(np.maximum(T - 700, 0) / 3)),
        6e9 + 0.1 * T,
    ],
    ids=["flat", "steps", "steep", "kink", "seasons", "relaxation", "far from zero"],
)
def test_spikes_go_and_the_signal_stays(signal):
    values = signal + noise(N)
    values[1000:1200] = np.nan
    values[1200:] += 80  # the station moved during the gap
    spikes = [0, 100, 101, 400, 1300]
    values[spikes] += [25, 12, 12, -10, 10]
    assert dropped(values) == spikes


def test_outlier_next_to_a_step():
    values = noise(N) + 100.0 * (T >= 500)
    values[[498, 502]] += [-15, 15]
    assert dropped(values) == [498, 502]


def test_listed_step_protects_a_short_stretch_and_exposes_a_halfway_day():
    values = noise(N) + 50.0 * ((T >= 300) & (T < 303)) + 100.0 * (T >= 900)
    values[900] = 40
    assert dropped(values) == [300, 301, 302]
    steps = tuple(ListedStep(days(N)[at] - 0.5) for at in (300, 303, 900))
    assert dropped(values, common_steps=steps) == 900


def test_short_campaigns_between_gaps_are_not_judged_by_each_other():
    values = noise(N)
    values[500:1500] = np.nan
    values[[900, 901, 902]] = 30
    assert dropped(values) == []


def test_noisy_years_get_a_wider_limit():
    # One limit for the whole series would drop about a fifth of the first 500.
    assert np.size(dropped(noise(N) * np.where(T < 500, 4, 1))) <= 2


def test_monthly_outlier_smaller_than_the_seasonal_cycle():
    values = 15 * np.cos(2 * np.pi * np.arange(360) / 12) + noise(360)
    values[123] += 9
    assert dropped(values, months(360)) == 123


def test_series_without_scatter_or_data_are_kept():
    values = np.column_stack([np.full(N, np.nan), np.ones(N), 0.1 * T, T % 50 == 0])
    assert dropped(values, coords={"cell": np.arange(4)}) == []


def test_components_lose_an_epoch_together_across_tiles(monkeypatch):
    monkeypatch.setattr(store, "TILE_BYTES", 8 * N * 2)
    values, sds = noise(N, 2, 3), np.ones((N, 2, 3))
    values[50, 1, 2] = 30
    values[50, 1, 0] = np.nan
    sds[70, 0, 1] = 10_000
    sds[80, 0, 1] = 5
    data = collection(days(N), values, {"station": [0, 1], "component": [0, 1, 2]}, sds)
    result = screen(data, Screen())
    assert result.counts["n_screened"].tolist() == [1, 1, 1, 0, 1, 1]
    assert np.isnan(result.values.read()[[70, 50]]).tolist() == [
        [True] * 3 + [False] * 3,
        [False] * 3 + [True] * 3,
    ]
    assert "3 for their uncertainty and 2 as outliers" in result.notices[-1]
    off = screen(data, Screen(threshold=None, uncertainty_ratio=None))
    assert not off.counts["n_screened"].any()


def test_an_episode_of_weeks_is_dropped_and_an_unlisted_step_is_not():
    years = np.arange(3000) / 365.25
    values = 5 * years + np.random.default_rng(0).standard_normal(3000)
    values[1000:1050] += 30
    values[2000:] += 30
    values[2960:] -= 30
    found = find_outliers(years, values, np.zeros(0, int), 31, 4.5)
    assert np.flatnonzero(found).tolist() == list(range(1000, 1050))


def test_snow_that_builds_up_each_spring_does_not_pass_for_the_season():
    years, snow = np.arange(3650) / 365.25, np.zeros(3650)
    for start in range(30, 3650, 730):
        snow[start : start + 70] = np.linspace(0, 70, 70)
    found = find_outliers(years, 5 * years + snow + noise(3650), np.zeros(0, int), 31, 4.5)
    assert found[snow > 10].all()
    assert not found[snow == 0].any()
