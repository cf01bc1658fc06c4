"""From the catalog's model language to `dlm`."""

from typing import Any

import dlm
from pipeline.catalog.base import Section
from pipeline.catalog.model import HarmonicsSpec, ModelSpec, ParameterSpec

_PRIORS = {
    "lognormal": dlm.LogNormal,
    "half_normal": dlm.HalfNormal,
    "spike_and_slab": dlm.SpikeAndSlab,
    "truncated_normal": dlm.TruncatedNormal,
    "uniform": dlm.Uniform,
}
_YEARS = {"day": 1 / 365.25, "month": 1 / 12, "year": 1.0}
_COMPONENTS = {
    "trend": dlm.Trend,
    "harmonics": dlm.Harmonics,
    "dummy_seasonal": dlm.DummySeasonal,
    "random_walk": dlm.RandomWalk,
    "ar": dlm.AR1,
    "arma": dlm.ARMA,
    "power_law": dlm.PowerLaw,
    "slow_noise": dlm.SlowNoise,
    "white_noise": dlm.WhiteNoise,
    "seasonal_variance": dlm.SeasonalVariance,
}


def build_model(spec: ModelSpec, method: str, year_days: float) -> dlm.Model:
    """Return the model, for times in years. Each cell adds its own proxies and steps."""
    parts = []
    for key, kind in _COMPONENTS.items():
        stated = getattr(spec, key) or ()
        for section in stated if isinstance(stated, tuple) else [stated]:
            arguments = _arguments(section, year_days)
            if key == "slow_noise" and method == "fixed":
                arguments.setdefault("sigma", 0.0)  # With nothing to estimate it, it is absent.
            parts.append(kind(**arguments))
    return dlm.Model(parts)


def build_method(spec: ModelSpec, name: str) -> Any:
    return dlm.MLE(**dict(spec.mle)) if name == "mle" else dlm.MCMC(**dict(spec.mcmc))


def setting(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(setting, value))
    if not isinstance(value, ParameterSpec):
        return value
    arguments = value.arguments
    if value.per in _YEARS:
        arguments["per"] = _YEARS[value.per]
    stated = _PRIORS[value.prior](**arguments) if value.prior else value.value
    return dlm.Parameter(value.name, stated, value.bounds)


def _arguments(section: Section, year_days: float) -> dict[str, Any]:
    arguments = {key: setting(value) for key, value in section if value is not None}
    if isinstance(section, HarmonicsSpec) and "period_days" in arguments:
        arguments["period"] = arguments.pop("period_days") / year_days
    return arguments
