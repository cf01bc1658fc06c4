"""Which variable of a data set is the time, and which are series."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from pipeline.messages import InputError, Kind, Notice, name_some, suggestion
from pipeline.read.rules.coordinates import is_marked, kind_of
from pipeline.read.rules.decoding import holds_only_flags
from pipeline.read.rules.names import TIME_NAME, match_name, name_key
from pipeline.read.rules.time_axis import date_parts
from pipeline.read.rules.values import numbers, own_dims
from pipeline.time.decoding import has_reference

PROBLEM = "trendmap_problem"  # an attribute: why a column of a table is not numbers

LABEL = "trendmap_label"  # an attribute of a column that describes its row, and is no series
_UNCERTAINTY = re.compile(
    r"(^|_)(sigma|sd|std|stdev|stddev|stderr|se|err|error|unc|uncertainty|uncertainties)(_|$)"
)
_METADATA = {"latitude", "longitude", "altitude", "platform_id", "forecast_period", "time"}


class SeveralVariables(InputError):
    """No `variable` was named, and more than one could be meant."""

    choices: Sequence[str] = ()
    uncertainties: Sequence[str] = ()  # the variables that look like one


def several_variables(choices: Sequence[str], key: str) -> SeveralVariables:
    """Return the refusal that asks for the catalog's `key` to name one of `choices`."""
    listed = name_some(choices, 40)
    error = SeveralVariables(f"several series could be meant; set `{key}` to one of {listed}")
    error.choices = choices
    return error


def require(dataset: xr.Dataset, name: str, key: str) -> str:
    """The variable that the catalog's `key` names."""
    names = [str(other) for other in dataset.variables]
    found = match_name(name, names)
    if found is None:
        hint = suggestion(name, names)
        alike = [n for n in names if re.fullmatch(rf"(?i){re.escape(name)}_\d+", n)]
        if len(alike) > 1:
            raise InputError(
                f"several columns are named {name}; set `{key}` to one of {', '.join(alike)}, "
                "which are numbered by their place in the table"
            )
        if "/" in name:
            hint += "; a group is named by `group`"
        elif "column2" in names:
            hint += "; the table has no header, and `names` gives its columns names"
        raise InputError(f"`{key}`: there is no {name!r}{hint}")
    if PROBLEM in dataset.variables[found].attrs:
        raise InputError(dataset.variables[found].attrs[PROBLEM])
    return found


def find_time(dataset: xr.Dataset, variable: str, stated: str | None) -> str:
    """The time of `variable`: along one of its dimensions, or else a single time for the file."""
    dims = set(dataset.variables[variable].dims)
    if stated is None:
        names = [name for name in time_names(dataset) if _time_dims(dataset, name, dims) <= dims]
    else:
        names = [require(dataset, stated, "time: {name}")]
    if not names:
        raise InputError(
            f"no time axis was found for `{variable}`, which has the dimensions "
            f"({', '.join(sorted(map(str, dims)))}); set `time: {{name: ...}}`"
        )
    time = next((name for name in names if set(own_dims(dataset.variables[name])) & dims), names[0])
    if len(own_dims(dataset.variables[time])) > 1 or not _time_dims(dataset, time, dims) <= dims:
        raise InputError(
            f"`{time}` does not run along one dimension of `{variable}`; set `time: {{name: ...}}`"
        )
    return time


def series_names(dataset: xr.Dataset, stated_time: str | None = None) -> list[str]:
    """The numeric variables that vary in time and describe no other, longest axis first."""
    times = time_names(dataset) if stated_time is None else [require(dataset, stated_time, "time")]
    # Other dates, such as those of calibration periods, are no axis if a real one is there.
    axes = [name for name in times if dataset.variables[name].dims == (name,)] or times
    along = {
        dim: dataset.sizes[dim] for name in axes for dim in own_dims(dataset.variables[name])[:1]
    }
    described = {
        word
        for variable in dataset.variables.values()
        for key in ("coordinates", "bounds", "climatology", "cell_measures")
        for word in str(variable.attrs.get(key, "")).split()
    }
    described |= {part for name in times for part in date_parts(dataset, name).values()}
    lengths = {}
    for name, variable in dataset.variables.items():
        if (
            variable.dtype.kind in "iuf"
            and variable.dims != (name,)
            and name not in (*times, *described)
            and not re.search(r"_(bnds|bounds)$", str(name))
            and PROBLEM not in variable.attrs
            and variable.attrs.get("standard_name") not in _METADATA
            and (set(variable.dims) & set(along) or (times and not along and variable.ndim))
            and not holds_only_flags(str(name), variable)
        ):
            lengths[str(name)] = max(along.get(str(dim), 0) for dim in variable.dims)
    return sorted(lengths, key=lambda name: -lengths[name])


def is_uncertainty(dataset: xr.Dataset, name: str) -> bool:
    standard_name = str(dataset.variables[name].attrs.get("standard_name", ""))
    return standard_name.endswith(" standard_error") or bool(_UNCERTAINTY.search(name_key(name)))


def candidates(dataset: xr.Dataset, names: list[str], uncertainty: str | None) -> list[str]:
    """Return those of the series `names` that could be the one to fit.

    Empty columns, positions, uncertainties and other aids count only if nothing else is left.
    """
    taken = match_name(uncertainty, names) if uncertainty else None
    names = [name for name in names if name != taken]
    aids = {
        word
        for variable in dataset.variables.values()
        for key in ("ancillary_variables", "coordinates")
        for word in str(variable.attrs.get(key, "")).split()
    }

    def is_empty(name: str) -> bool:
        variable = dataset.variables[name]
        return variable.ndim <= 1 and bool(np.isnan(numbers(variable)).all())

    def is_aid(name: str) -> bool:
        attrs = dataset.variables[name].attrs
        is_position = kind_of(name, attrs) in ("latitude", "longitude")
        return name in aids or is_position or LABEL in attrs or is_uncertainty(dataset, name)

    filled = [name for name in names if not is_empty(name)]
    return [name for name in filled if not is_aid(name)] or filled or names


def choose_variable(
    dataset: xr.Dataset, names: list[str], uncertainty: str | None, key: str = "variable"
) -> str:
    """Return the only one of the series `names` that can be meant; else ask for the `key`."""
    choices = candidates(dataset, names, uncertainty)
    problems = [v.attrs[PROBLEM] for v in dataset.variables.values() if PROBLEM in v.attrs]
    # A column of numbers with a stray word in it must not leave the choice to another column.
    spoilt = [v for v in dataset.variables.values() if v.attrs.get("mostly_numbers")]
    if len(choices) > 1:
        error = several_variables(choices, key)
        error.uncertainties = [name for name in names if is_uncertainty(dataset, name)]
        raise error
    if spoilt or (problems and not choices):
        raise InputError(spoilt[0].attrs[PROBLEM] if spoilt else problems[0])
    if not choices:
        held = ", ".join(map(str, list(dataset.variables)[:40])) or "nothing"
        raise InputError(
            f"no series along a time axis was found among: {held}; set `time: {{name: ...}}`"
        )
    return choices[0]


def _time_dims(dataset: xr.Dataset, name: str, of_variable: set[Hashable]) -> set[str]:
    """Its dimensions, but for one of length 1 that only dates the file."""
    return {
        d for d in own_dims(dataset.variables[name]) if dataset.sizes[d] > 1 or d in of_variable
    }


def time_names(dataset: xr.Dataset, most_dims: int = 1) -> list[str]:
    """Return the variables that hold times over up to `most_dims` dimensions, likeliest first."""
    ranks = {}
    for name, variable in dataset.variables.items():
        attrs, key = variable.attrs, name_key(str(name))
        declared = is_marked(attrs, "time")
        first = variable.to_numpy().flat[:1] if variable.dtype == object else ()
        dated = variable.dtype.kind == "M" or any(hasattr(item, "year") for item in first)
        dated = dated or has_reference(attrs.get("units"))
        is_axis = variable.dims == (name,)
        # `t` is as often a temperature; `month` and `day` alone do not date anything.
        named = bool(TIME_NAME.fullmatch(key)) and key not in ("month", "day")
        named = named and (is_axis or key != "t")
        if (declared or dated or named) and len(own_dims(variable)) <= most_dims:
            main = declared or key == "time"
            if variable.ndim or main or (dated and named):
                ranks[str(name)] = (not (main or dated), not is_axis, not main, not dated)
    return sorted(ranks, key=lambda name: ranks[name])


def units_of(dataset: xr.Dataset, name: str | None) -> str | None:
    """Return the units of the variable `name`, or None if there is none or it states none."""
    stated = dataset.variables[name].attrs.get("units", "") if name else ""
    return str(stated).strip() or None


def unused_uncertainty(dataset: xr.Dataset, names: list[str], chosen: str) -> list[Notice]:
    """Point out the first of the series `names` that looks like the uncertainty of `chosen`."""
    return [
        Notice(
            Kind.LEFT_OUT,
            f"`{chosen}` was taken as the series. `{name}` looks like an uncertainty, "
            "and is used only if `uncertainty` names it.",
        )
        for name in names
        if name != chosen and is_uncertainty(dataset, name)
    ][:1]
