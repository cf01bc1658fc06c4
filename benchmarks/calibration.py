"""Do the 95 % intervals hold the truth 95 % of the time?  python -m benchmarks.calibration"""

import argparse
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import stats
from scipy.signal import fftconvolve, lfilter
from threadpoolctl import threadpool_limits

import dlm
from dlm.arrays import Floats, Ints
from dlm.conventional import fit_line
from pipeline.catalog.entry import Entry
from pipeline.fitting.language import build_model
from pipeline.product.significance import discoveries, two_sided_p

MONTHS = 360
YEARS = (np.arange(MONTHS) + 0.5) / 12
DECADES = np.column_stack([np.arange(MONTHS - 120), np.arange(120, MONTHS)])
WHOLE = np.array([[0, MONTHS - 1]])
SEASON = 2 * np.cos(2 * np.pi * YEARS) + 0.5 * np.sin(4 * np.pi * YEARS)
QUANTITIES = {"decadal_change": DECADES, "trend": WHOLE}
METHODS = ("trendmap", "OLS", "AR(1)")
Rng = np.random.Generator
Case = tuple[dlm.Fit, Floats]  # with the true level

# In units of the noise's sd: a fall of 1.5 a decade for 13 years, then a rise of 1.
SHAPES = {
    "straight line": 0.05 * YEARS,
    "piecewise linear": -0.15 * YEARS + 0.25 * np.maximum(YEARS - 13, 0),
    "smooth turnaround": -0.15 * YEARS + 0.25 * 3 * np.logaddexp(0, (YEARS - 13) / 3),
}


def _filtered(innovations: Floats, *phi: float) -> Floats:
    response = lfilter([1], [1, *-np.array(phi)], np.eye(1, 200)[0])
    return lfilter([1], [1, *-np.array(phi)], innovations)[-MONTHS:] / np.linalg.norm(response)


NOISES: dict[str, Callable[[Rng], Floats]] = {
    "AR(1)": lambda rng: _filtered(rng.standard_normal(MONTHS + 100), 0.5),
    "AR(2)": lambda rng: _filtered(rng.standard_normal(MONTHS + 100), 0.4, 0.3),
    "heavy tails": lambda rng: _filtered(rng.standard_t(3, MONTHS + 100) / np.sqrt(3), 0.5),
}


@dataclass(frozen=True)
class Row:
    """Coverage and mean width of the intervals, by method and by quantity."""

    coverage: dict[tuple[str, str], float]
    width: dict[tuple[str, str], float]
    converged: float


@cache
def preset(name: str) -> dlm.Model:
    return build_model(Entry.model_validate({"model": name}).model, "mcmc", 365.25)


def _seed(rng: Rng) -> int:
    """A sampler's use of random numbers varies with the processor, and the series must not."""
    return int(rng.integers(2**63))


def _score(cases: Iterable[Case], quantities: Mapping[str, Ints] = QUANTITIES) -> Row:
    scores: dict[tuple[str, str], list[tuple[float, float]]] = {}
    converged = []
    for fit, level in cases:
        converged.append(fit.converged)
        lines = (fit_line(fit.system, rounds=rounds).contrast for rounds in (0, 3))
        for method, contrast in zip(METHODS, (fit.contrast, *lines), strict=True):
            for quantity, epochs in quantities.items():
                weights = [-1, 1] / (
                    np.diff(fit.times[epochs]) if quantity == "trend" else np.ones(1)
                )
                truth, found = (level[epochs] * weights).sum(axis=1), contrast(epochs, weights)
                inside = (found.lower <= truth) & (truth <= found.upper)
                pair = inside.mean(), np.mean(found.upper - found.lower)
                scores.setdefault((method, quantity), []).append(pair)
    coverage, width = (
        {key: np.mean(pairs, axis=0)[k] for key, pairs in scores.items()} for k in (0, 1)
    )
    return Row(coverage, width, float(np.mean(converged)))


def from_the_model(count: int, seed: int = 1) -> tuple[Row, dict[str, float]]:
    """With the p-values of the tests that the truth's ranks among the draws are uniform."""
    rng = np.random.default_rng(seed)
    model = dlm.Trend(sigma_trend=dlm.LogNormal(5e-4, 1)) + dlm.Harmonics(
        sigma=dlm.LogNormal(0.01, 1)
    )
    model += dlm.AR1(dlm.Uniform(0, 0.9), dlm.LogNormal(0.5, 0.5)) + dlm.WhiteNoise()
    ranks: dict[str, list[float]] = {}

    def case() -> Case:
        sigmas = np.exp(rng.normal(np.log([5e-4, 0.01, 0.5]), [1, 1, 0.5]))
        truth = dict(zip(("sigma_trend", "sigma_seasonal", "sigma_ar"), sigmas, strict=True))
        truth["rho"] = rng.uniform(0, 0.9)
        level = (sigmas[0] * rng.standard_normal(MONTHS)).cumsum().cumsum()
        angles = 2 * np.pi * YEARS * np.array([[1], [2]])
        drift = sigmas[1] * rng.standard_normal((4, MONTHS)).cumsum(axis=1)
        y = level + SEASON + (drift * np.vstack([np.cos(angles), np.sin(angles)])).sum(axis=0)
        y += lfilter([sigmas[2]], [1, -truth["rho"]], rng.standard_normal(MONTHS + 200))[-MONTHS:]
        y += 0.3 * rng.standard_normal(MONTHS)
        fit = model.fit(np.where(rng.random(MONTHS) < 0.1, np.nan, y), YEARS, 0.3, seed=_seed(rng))
        paths, draws = fit.paths(), dict(fit.parameter_draws)
        for name, (first, last) in (("trend", (0, -1)), ("decadal_change", (120, 240))):
            draws[name], truth[name] = paths[last] - paths[first], level[last] - level[first]
        for name, value in truth.items():
            ranks.setdefault(name, []).append(float(np.mean(draws[name] < value)))
        return fit, level

    row = _score(case() for _ in range(count))
    return row, {name: float(stats.kstest(each, "uniform").pvalue) for name, each in ranks.items()}


def _observed(level: Floats, noise: str, gaps: float, understated: bool, rng: Rng) -> dlm.Fit:
    y = level + SEASON + NOISES[noise](rng) + 0.5 * rng.standard_normal(MONTHS)
    y[1:-1][rng.random(MONTHS - 2) < gaps] = np.nan
    return preset("climate").fit(y, YEARS, 0.25 if understated else 0.5, seed=_seed(rng))


def not_from_the_model(
    shape: str,
    noise: str,
    gaps: float,
    understated: bool,
    count: int,
    size: float = 1.0,
    seed: int = 2,
) -> Row:
    rng, level = np.random.default_rng(seed), size * SHAPES[shape]
    return _score((_observed(level, noise, gaps, understated, rng), level) for _ in range(count))


def false_discoveries(maps: int, cells: int, seed: int = 3) -> tuple[float, float, int]:
    """With no trend anywhere: the share of cells significant by themselves, the share of maps with
    any controlled discovery, and the discoveries when all the cells are taken as one map."""
    rng = np.random.default_rng(seed)
    fits = (_observed(0 * YEARS, "AR(1)", 0.1, False, rng) for _ in range(maps * cells))
    found = dlm.Summary(*np.array([fit.contrast([0, -1], [-1, 1]) for fit in fits]).T)
    p = two_sided_p(found.mean, found.sd, found.prob_positive)
    with_any = [discoveries(each, 0.05).any() for each in p.reshape(maps, cells)]
    alone = (found.lower > 0) | (found.upper < 0)
    return float(alone.mean()), float(np.mean(with_any)), int(discoveries(p, 0.05).sum())


def flicker_noise(days: int, rng: Rng) -> Floats:
    """By fractional differencing (Hosking 1981)."""
    response = np.cumprod(np.append(1, 1 - 0.5 / np.arange(1, days)))
    return fftconvolve(rng.standard_normal(days), response)[:days]


def gnss_velocities(count: int, seed: int = 4) -> Row:
    """Ten years of flicker plus white noise, with a tenth of the days and two months missing,
    and two steps."""
    rng, days = np.random.default_rng(seed), 3653
    years = np.arange(days) / 365.25

    def case() -> Case:
        y = (
            5 * years
            + np.sin(2 * np.pi * years)
            + flicker_noise(days, rng)
            + rng.standard_normal(days)
        )
        steps, start = rng.uniform(0.5, 9.5, 2), rng.integers(days - 60)
        y += (years[:, None] >= steps) @ rng.normal(0, 10, 2)
        y[rng.random(days) < 0.1] = y[start : start + 60] = np.nan
        model = dlm.Model([preset("gnss"), *map(dlm.Step, steps)])
        return model.fit(y, years, seed=_seed(rng)), 5 * years

    return _score((case() for _ in range(count)), {"trend": np.array([[0, days - 1]])})


def _show(label: str, row: Row) -> None:
    cells = [
        f"{100 * row.coverage[key]:.1f} ({row.width[key]:.2g})" if key in row.coverage else ""
        for quantity in QUANTITIES
        for key in [(method, quantity) for method in METHODS]
    ]
    print("|", " | ".join([label, *cells, f"{100 * row.converged:.1f}"]), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=500, help="in each row")
    count = parser.parse_args().series
    heads = [f"{quantity}: {method}" for quantity in QUANTITIES for method in METHODS]
    print("| truth |", " | ".join(heads), "| converged |\n" + "|---" * 8 + "|")
    row, uniformity = from_the_model(2 * count)
    _show("from the model", row)
    for shape in SHAPES:
        _show(f"{shape}, AR(1), complete", not_from_the_model(shape, "AR(1)", 0, False, count))
        for noise in NOISES:
            _show(f"{shape}, {noise}", not_from_the_model(shape, noise, 0.3, True, count))
    for size in (0.3, 5):
        row = not_from_the_model("smooth turnaround", "AR(1)", 0.3, True, count, size)
        _show(f"smooth turnaround × {size}, AR(1)", row)
    _show("GNSS, flicker plus white", gnss_velocities(count))
    print("\nUniform ranks, p:", ", ".join(f"{name} {p:.2f}" for name, p in uniformity.items()))
    alone, maps, pooled = false_discoveries(count // 5, 40)
    print(
        f"No trend, {count // 5} maps of 40 cells: {alone:.1%} of cells are significant alone; "
        f"{maps:.1%} of maps have a controlled discovery; as one map they have {pooled}."
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
