"""A cell's other terms: proxies, seasons, steps, hyperparameters and draws."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtri

import dlm
from dlm.arrays import Floats
from pipeline.fitting.cell import Cell
from pipeline.fitting.trends import Findings
from pipeline.fitting.variables import QUANTILES
from pipeline.time.calendars import days_to_years

_MISSING = (np.nan,) * 5
_NORMAL_QUANTILES = ndtri(QUANTILES)


def term_findings(cell: Cell) -> Findings:
    fit, labels = cell.fit, cell.plan.labels

    def coefficients(names: Any) -> Floats:
        return np.transpose([fit.coefficients.get(name, _MISSING) for name in names])

    yield "proxy_coefficient", coefficients(labels["proxy"])
    if cell.step_days:
        years = np.full(len(labels["step"]), np.nan)
        years[: len(cell.step_days)] = days_to_years(cell.step_days, cell.plan.timeline.calendar)
        yield "step_year", years
        for kind in ("step", "relaxation"):
            yield f"{kind}_size", coefficients(f"{kind}_{k}" for k in labels["step"])
    if cell.survey and cell.survey.found:
        epochs_found, timeline = cell.survey.epochs, cell.plan.timeline
        table = np.full((2, len(labels["found_step"])), np.nan)
        table[0, : len(epochs_found)] = days_to_years(
            timeline.days[epochs_found], timeline.calendar
        )
        table[1, : len(epochs_found)] = cell.survey.found.probabilities
        yield from zip(("found_step_year", "found_step_probability"), table, strict=True)
        yield "found_step_size", coefficients(f"found_{k}" for k in labels["found_step"])
        yield "n_found_steps", len(epochs_found)


def season_findings(cell: Cell) -> Findings:
    """Yield the seasons, and each term's share of the variability."""
    fit, labels, output = cell.fit, cell.plan.labels, cell.plan.entry.output
    epochs, sd = cell.kept[1], cell.observations.std(axis=0)[..., None]
    blank = np.full((*sd.shape[:-1], fit.n_paths), np.nan)
    spreads = [fit.variability(name) if name in fit.series else blank for name in labels["term"]]
    yield "variability_share", dlm.summarize(np.array(spreads) * (100 / sd))
    if labels["harmonic"]:
        amplitude, phase = _polar(cell, fit.coefficient_draws.get)
        yield from (("seasonal_amplitude", amplitude), ("seasonal_phase", phase))
    if output.keeps("fitted"):
        yield "fitted", cell.over_time(fit.mean("signal")[epochs])
    if output.keeps("components"):
        absent = np.full((5, len(epochs)), np.nan)
        parts = [
            fit.contrast(epochs[:, None], 1.0, name) if name in fit.series else absent
            for name in labels["term"]
        ]
        yield "term_series", cell.over_time(np.stack(parts, axis=1))
    if output.keeps("amplitudes") and labels["harmonic"]:
        amplitude, phase = _polar(cell, lambda name: _kept_paths(cell, name))
        yield "amplitude_series", cell.over_time(amplitude)
        yield "phase_series", cell.over_time(phase)


def parameter_findings(cell: Cell) -> Findings:
    fit, labels = cell.fit, cell.plan.labels
    yield from fit.parameters.items()
    # Paths come in the order of the chains, so take them from all along.
    count = fit.n_paths
    picks = np.arange(len(labels["draw"])) * count // max(len(labels["draw"]), 1)
    if cell.plan.entry.output.draws:
        yield (
            "level_draws",
            cell.over_time(fit.posterior.bundle("level").at(cell.kept[1])[:, picks].T),
        )
    if labels["replicate"]:
        yield "simulated", cell.over_time(fit.simulate(len(labels["replicate"]))[cell.kept[1]].T)
    if not fit.chains:
        return
    names, priors = labels["parameter"], fit.prior_quantiles(_NORMAL_QUANTILES)
    draws = np.array([fit.parameter_draws.get(name, np.full(count, np.nan)) for name in names])
    yield "parameter_draws", draws[:, picks]
    absent = np.full_like(next(iter(fit.chains.values())), np.nan)
    ordered = np.sort([fit.chains.get(name, absent).ravel() for name in names])
    yield "posterior_quantiles", ordered[:, (np.array(QUANTILES) * absent.size).astype(int)]
    yield "prior_quantiles", [priors.get(name, _NORMAL_QUANTILES * np.nan) for name in names]
    yield "rhat", np.max(list(fit.rhat.values()))
    yield "ess", np.min(list(fit.ess.values()))


def _kept_paths(cell: Cell, name: str) -> Floats | None:
    draws = cell.fit.coefficient_draws.get(name)
    # Adding 0 × draws blanks a coefficient that was left out.
    return None if draws is None else cell.fit.paths(name)[cell.kept[1]] + 0 * draws


def _polar(cell: Cell, draws_of: Callable[[str], Any]) -> tuple[dlm.Summary, dlm.Summary]:
    """Amplitude A and phase φ of each harmonic, as A cos(2π year / period - φ)."""
    waves = []
    for name in cell.plan.labels["harmonic"]:
        cosine, sine = draws_of(f"{name}_cos"), draws_of(f"{name}_sin")
        waves.append(cosine + 1j * (0 if sine is None else sine))
    wave = np.array(waves)
    # Angles are measured from their mean, so that an interval never wraps around.
    centre = np.angle(wave.mean(axis=-1, keepdims=True))
    phase = np.degrees(centre % (2 * np.pi) + np.angle(wave * np.exp(-1j * centre)))
    return dlm.summarize(np.abs(wave)), dlm.summarize(phase)
