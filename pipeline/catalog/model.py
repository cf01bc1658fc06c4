"""The model language. Its keys mirror the arguments of the components in `dlm`."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pipeline.catalog.base import Section

MethodName = Literal["mcmc", "mle", "fixed"]
PriorName = Literal["lognormal", "half_normal", "spike_and_slab", "truncated_normal", "uniform"]
Limits = tuple[float | None, float | None]
Name = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]{0,39}$")]

# The numbers that each prior needs, and those that it may have.
PRIOR_KEYS = {
    None: ((), ("value",)),
    "lognormal": (("median",), ("spread", "upper", "relative_to", "per")),
    "half_normal": (("scale",), ("relative_to", "per")),
    "spike_and_slab": (("scale",), ("relative_to", "per")),
    "truncated_normal": (("mean", "sd"), ("lower", "upper", "relative_to", "per")),
    "uniform": (("lower", "upper"), ("relative_to", "per")),
}


class ParameterSpec(Section):
    """Typed as a number, which fixes it, or as a mapping."""

    name: Name | None = None
    bounds: Limits = (None, None)
    value: float | None = None
    prior: PriorName | None = None
    median: float | None = None
    spread: float | None = None
    scale: float | None = None
    mean: float | None = None
    sd: float | None = None
    lower: float | None = None
    upper: float | None = None
    relative_to: Literal["mean", "sd", "range", "residual"] | None = None
    per: Literal["step", "record", "day", "month", "year"] | None = None

    @property
    def arguments(self) -> dict[str, Any]:
        return self.model_dump(exclude={"name", "bounds", "prior"}, exclude_none=True)

    @model_validator(mode="after")
    def _check(self) -> Self:
        needed, optional = PRIOR_KEYS[self.prior]
        subject = f"`prior: {self.prior}`" if self.prior else "a parameter with no `prior`"
        if lacking := [key for key in needed if key not in self.arguments]:
            raise ValueError(f"{subject} needs `{lacking[0]}`")
        if extra := [key for key in self.arguments if key not in needed + optional]:
            hint = "; use `bounds: [lower, upper]`" if extra[0] in ("lower", "upper") else ""
            raise ValueError(f"{subject} has no `{extra[0]}`{hint}")
        return self


def _fixed(value: object) -> object:
    return value if value is None or isinstance(value, dict | ParameterSpec) else {"value": value}


Setting = Annotated[ParameterSpec | None, BeforeValidator(_fixed)]


class TrendSpec(Section):
    order: int = 1
    form: Literal["discrete", "continuous"] | None = None
    sigma_trend: Setting = None
    sigma_level: Setting = None


class HarmonicsSpec(Section):
    name: Name = "seasonal"
    period: float | None = None  # in years; one, unless this or `period_days` is given
    period_days: float | None = None
    count: int = Field(default=2, le=50)
    sigma: Setting = None
    separate: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.period is not None and self.period_days is not None:
            raise ValueError("give `period` or `period_days`, not both")
        return self


class DummySeasonalSpec(Section):
    name: Name = "seasonal"
    seasons: int = Field(default=12, le=60)
    sigma: Setting = None


class ARSpec(Section):
    name: Name = "ar"
    rho: Setting = None
    sigma: Setting = None


class ARMASpec(Section):
    name: Name = "arma"
    ar: int | Literal["auto"] | tuple[float, ...] = 1
    ma: int | Literal["auto"] | tuple[float, ...] = 0
    sigma: Setting = None
    ar_partials: tuple[Setting, ...] = ()
    ma_partials: tuple[Setting, ...] = ()


class PowerLawSpec(Section):
    name: Name = "power_law"
    index: Setting = None
    sigma: Setting = None
    terms: int = 6


class SlowNoiseSpec(Section):
    name: Name = "slow_noise"
    sigma: Setting = None
    time_constants: tuple[float, ...] | None = None  # in years


class SeasonalVarianceSpec(Section):
    period: float = 1.0  # in years
    count: int = Field(default=2, le=12)


class RandomWalkSpec(Section):
    name: Name = "random_walk"
    sigma: Setting = None


class WhiteNoiseSpec(Section):
    kind: Literal["auto", "known", "unknown", "scaled"] = "auto"
    sigma: Setting = None
    factor: Setting = None


class MCMCSpec(Section):
    sampler: Literal["independence", "dram", "adaptive"] = "independence"
    ess: int = Field(default=400, ge=100, le=100_000)
    paths: int = Field(default=640, ge=100, le=100_000)
    max_evaluations: int = Field(default=200_000, ge=1)


class MLESpec(Section):
    starts: int = Field(default=16, ge=1, le=10_000)
    constraints: dict[str, Limits] = Field(default_factory=dict)


def _any_number(value: object) -> object:
    return () if value is None else value if isinstance(value, list | tuple) else [value]


AnyNumber = BeforeValidator(_any_number)


class ModelSpec(Section):
    """With its preset merged in. `null` removes a component."""

    preset: str = "bare"
    method: MethodName = "mcmc"
    mcmc: MCMCSpec = MCMCSpec()
    mle: MLESpec = MLESpec()
    trend: TrendSpec = TrendSpec()
    harmonics: Annotated[tuple[HarmonicsSpec, ...], AnyNumber] = ()
    dummy_seasonal: Annotated[tuple[DummySeasonalSpec, ...], AnyNumber] = ()
    ar: Annotated[tuple[ARSpec, ...], AnyNumber] = ()
    arma: Annotated[tuple[ARMASpec, ...], AnyNumber] = ()
    power_law: Annotated[tuple[PowerLawSpec, ...], AnyNumber] = ()
    random_walk: Annotated[tuple[RandomWalkSpec, ...], AnyNumber] = ()
    slow_noise: Annotated[tuple[SlowNoiseSpec, ...], AnyNumber] = ()
    white_noise: WhiteNoiseSpec | None = None
    seasonal_variance: SeasonalVarianceSpec | None = None
    heavy_tails: bool = False  # let extremes widen the intervals
    drift: dict[str, Setting] = Field(default_factory=dict)  # the sigma of a proxy's coefficient
