"""Every variable of the product, declared once. The fit, the writer and the docs read this."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pipeline.fitting.plan import Plan

QUANTILES = tuple(round(0.02 + 0.04 * k, 2) for k in range(25))
REPLICATES = 3
MISFITS = ("correlated", "not_normal", "wrong_scale", "jump")
CAUTIONS = ("codes_dropped", "far_values", "skewed")

# In the order of `dlm.Summary`.
SUFFIXES = {
    "": "{}",
    "_sd": "standard deviation of the {}",
    "_lower": "lower end of the 95 % interval of the {}",
    "_upper": "upper end of the 95 % interval of the {}",
    "_prob_positive": "probability of a positive {}",
}
VALUE, ESTIMATE, SIGNED = 1, 4, 5  # how many of the suffixes a variable has

DATA, RATE, PERCENT_RATE = "{data}", "{data} year-1", "percent/(10 year)"


class Status(IntEnum):
    ok = 0
    empty = 1
    too_few = 2
    constant = 3
    not_converged = 4
    failed = 5


@dataclass(frozen=True)
class Variable:
    name: str
    dims: tuple[str, ...]  # before the cells' own
    units: str | None
    description: str
    parts: int = VALUE
    dtype: str = "f8"
    flags: tuple[str, ...] = ()  # the meanings of 0, 1, ...
    bits: tuple[str, ...] = ()  # or those of 1, 2, 4, ...
    field: str | None = None  # its name under `output.fields`

    @property
    def names(self) -> list[str]:
        return [self.name + suffix for suffix in list(SUFFIXES)[: self.parts]]


def _series(
    name: str, units: str, description: str, parts: int = VALUE, field: str = ""
) -> Variable:
    # Single precision, except where a large offset could swallow the signal.
    dtype = "f8" if name in ("level", "observation", "fitted", "regression_level") else "f4"
    return Variable(name, ("time",), units, description, parts, dtype, field=field or name)


def _flag(name: str, dims: tuple[str, ...], description: str) -> Variable:
    return Variable(name, dims, None, description, dtype="i1", flags=("no", "yes"))


BY_PERIOD = ("period",)
FITTED = (
    _series("level", DATA, "background level", ESTIMATE),
    _series("slope", RATE, "rate of change of the level", ESTIMATE),
    _series(
        "decadal_change", DATA, "change of the level from 5 years before to 5 years after", SIGNED
    ),
    Variable("trend", BY_PERIOD, RATE, "mean rate of change of the level over the period", SIGNED),
    Variable(
        "linear_trend", BY_PERIOD, RATE, "slope of the straight line through the period", SIGNED
    ),
    Variable(
        "acceleration",
        BY_PERIOD,
        "{data} year-2",
        "second derivative of the parabola through the period",
        SIGNED,
    ),
    Variable("trend_difference", (), RATE, "difference between the trends of two periods", SIGNED),
    Variable(
        "regression_trend", BY_PERIOD, RATE, "trend by regression with AR(1) errors", ESTIMATE
    ),
    Variable("regression_trend_difference", (), RATE, "trend difference by regression", ESTIMATE),
    _series("regression_level", DATA, "level by regression, broken at the periods' ends"),
    Variable(
        "sen_slope",
        BY_PERIOD,
        RATE,
        "seasonal Sen slope, which assumes a monotonic trend and no steps",
        ESTIMATE,
        field="sen",
    ),
    Variable(
        "mann_kendall_p",
        BY_PERIOD,
        "1",
        "p-value of the seasonal Mann-Kendall test, with AR(1) correlation between years",
        field="sen",
    ),
    Variable(
        "midas_trend",
        BY_PERIOD,
        RATE,
        "MIDAS rate, which assumes a constant rate and the noise of GNSS positions",
        ESTIMATE,
        field="midas",
    ),
    Variable("turnaround_prob", (), "1", "probability that the level turns from decline to rise"),
    Variable("turnaround_year", (), "year", "date of the turnaround, if there is one", ESTIMATE),
    Variable("pattern_prob", ("pattern",), "1", "probability of each pattern of the level"),
    Variable("proxy_coefficient", ("proxy",), DATA, "effect of one unit of the proxy", SIGNED),
    Variable("seasonal_amplitude", ("harmonic",), DATA, "amplitude of the mean harmonic", ESTIMATE),
    Variable(
        "seasonal_phase", ("harmonic",), "degree", "phase of the mean harmonic's peak", ESTIMATE
    ),
    Variable(
        "variability_share",
        ("term",),
        "percent",
        "sd of the term relative to the observations'",
        ESTIMATE,
    ),
    Variable("step_year", ("step",), "year", "date of the step"),
    Variable("step_size", ("step",), DATA, "size of the step", ESTIMATE),
    Variable("relaxation_size", ("step",), DATA, "size of the relaxation after the step", ESTIMATE),
    Variable("found_step_year", ("found_step",), "year", "date of the step that was found"),
    Variable("found_step_size", ("found_step",), DATA, "size of the step that was found", ESTIMATE),
    Variable("found_step_probability", ("found_step",), "1", "probability that the step is real"),
    Variable("n_found_steps", (), "1", "number of steps that were found", dtype="i4"),
    Variable("record_offset", ("record",), DATA, "offset of the record from the first", ESTIMATE),
    Variable("record_noise", ("record",), DATA, "sd of the noise that is the record's own"),
    Variable("n_members", (), "1", "number of the ensemble's members with data", dtype="i4"),
    Variable(
        "ensemble_variance_share",
        BY_PERIOD,
        "1",
        "share of the trend's variance that lies between the ensemble's members",
    ),
    Variable("drift_uncertainty", (), RATE, "sd of the drift that the intervals include"),
    Variable(
        "years_to_detect", (), "year", "length of record that detects the stated trend", ESTIMATE
    ),
    Variable("geometric_mean", (), DATA, "geometric mean of the data, where the level is 100"),
    replace(
        _flag("screened", ("time",), "whether the fit left the observation out"),
        field="observation",
    ),
    _series("observation", DATA, "observation"),
    _series("observation_uncertainty", DATA, "given sd of the observation", field="observation"),
    _series("fitted", DATA, "level, seasons, proxies and steps together"),
    _series("residual", "1", "standardised one-step residual"),
    Variable(
        "term_series", ("term", "time"), DATA, "term of the model", ESTIMATE, field="components"
    ),
    Variable(
        "amplitude_series",
        ("harmonic", "time"),
        DATA,
        "amplitude",
        ESTIMATE,
        "f4",
        field="amplitudes",
    ),
    Variable(
        "phase_series", ("harmonic", "time"), "degree", "phase", ESTIMATE, "f4", field="amplitudes"
    ),
    Variable("level_draws", ("draw", "time"), DATA, "posterior draws of the level"),
    Variable("simulated", ("replicate", "time"), DATA, "series simulated from the fitted model"),
    Variable("parameter_draws", ("parameter", "draw"), None, "hyperparameters of each draw"),
    Variable(
        "posterior_quantiles",
        ("parameter", "quantile"),
        None,
        "quantiles of the posterior",
        dtype="f4",
    ),
    Variable(
        "prior_quantiles", ("parameter", "quantile"), None, "quantiles of the prior", dtype="f4"
    ),
    Variable("residual_sd", (), "1", "root mean square of the residuals; near 1 for a good fit"),
    Variable("residual_autocorrelation", (), "1", "autocorrelation of the residuals at lag 1"),
    Variable("ljung_box_p", (), "1", "p-value of the Ljung-Box test of the residuals"),
    Variable("normality_p", (), "1", "p-value of the Jarque-Bera test of the residuals"),
    Variable("aic", (), "1", "Akaike's information criterion"),
    Variable("bic", (), "1", "Bayesian information criterion"),
    Variable("jump_year", (), "year", "date of the most likely unlisted jump, if there is one"),
    Variable(
        "misfit", (), None, "why not to trust the interval; 0 if sound", dtype="i1", bits=MISFITS
    ),
    Variable("caution", (), None, "what is odd in the data; see `note`", dtype="i1", bits=CAUTIONS),
    Variable("rhat", (), "1", "largest rank-normalised split R-hat of the hyperparameters"),
    Variable("ess", (), "1", "smallest bulk effective sample size of the hyperparameters"),
    Variable("n_obs", (), "1", "number of observations", dtype="i4"),
    Variable("n_screened", (), "1", "number of observations dropped by screening", dtype="i4"),
    Variable("status", (), None, "outcome of the fit", dtype="i1", flags=tuple(Status.__members__)),
)
_IN_PERCENT = (
    "trend",
    "linear_trend",
    "decadal_change",
    "trend_difference",
    "regression_trend",
    "regression_trend_difference",
)
PERCENT = tuple(
    replace(
        variable,
        name=f"{variable.name}_percent",
        units=PERCENT_RATE,
        description=f"{variable.description}, in % of the mean per decade",
    )
    for variable in FITTED
    if variable.name in _IN_PERCENT
)
# These need the whole map, or come from the readers.
SIGNIFICANCE = tuple(
    _flag(f"{name}_significant{suffix}", dims, f"whether the {name.replace('_', ' ')} {meaning}")
    for name, dims in (("trend", BY_PERIOD), ("linear_trend", BY_PERIOD), ("trend_difference", ()))
    for suffix, meaning in (
        ("", "has a 95 % interval that excludes zero"),
        ("_fdr", "is significant with the false discovery rate controlled over the map"),
    )
)
COUNTS = (
    Variable(
        "n_bad_uncertainty",
        (),
        "1",
        "number of observations with no usable uncertainty",
        dtype="i4",
    ),
)
NOTE = Variable(
    "note", (), None, "why the cell was not fitted, or what to know of its fit", dtype="str"
)
ALL = (*FITTED, *PERCENT, *SIGNIFICANCE, *COUNTS, NOTE)


def declare(plan: "Plan") -> list[Variable]:
    """What the fit of each cell gives under this plan."""
    return [*filter(lambda each: is_wanted(each, plan), FITTED + PERCENT), *_parameters(plan)]


def taken_names(plan: "Plan") -> list[str]:
    """Of all variables and dimensions that the product may have, other than the input's."""
    variables = [*declare(plan), *SIGNIFICANCE, *COUNTS, NOTE]
    dimensions = dict.fromkeys(
        dim for variable in variables for dim in variable.dims if dim != "time"
    )
    labels = [name for dim in dimensions for name in (dim, f"{dim}_name")]
    return [
        *(name for each in variables for name in each.names),
        *labels,
        "period_start",
        "period_end",
    ]


def is_wanted(variable: Variable, plan: "Plan") -> bool:
    entry, name = plan.entry, variable.name
    needs = (
        all(plan.size_of(dimension) for dimension in variable.dims),
        variable.field is None or entry.output.keeps(variable.field),
        entry.percent or not name.endswith("_percent"),
        entry.compared or "trend_difference" not in name,
        plan.is_sampled or "parameter" not in variable.dims,
        plan.has_uncertainties or name != "observation_uncertainty",
        plan.size_of("found_step") or name != "n_found_steps",
        entry.ensemble or name not in ("n_members", "ensemble_variance_share"),
        plan.has_drift or name != "drift_uncertainty",
        entry.detect or name != "years_to_detect",
        entry.transform or name != "geometric_mean",
        entry.output.draws or name != "level_draws",
        (entry.steps and entry.steps.relaxation) or name != "relaxation_size",
    )
    return all(needs)


def _parameters(plan: "Plan") -> Iterator[Variable]:
    for name, is_scale in plan.parameters.items():
        description = f"hyperparameter {name}, per step"
        yield Variable(name, (), DATA if is_scale else "1", description, ESTIMATE)
