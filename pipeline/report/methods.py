"""A paragraph on methods, written from the product's own settings, for a paper to adapt."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from pipeline.report.reading import discovery_percent, names_along, settings_of, years_of
from pipeline.report.units import counted, shortened

# Each work is listed under the words with which the paragraph cites it.
REFERENCES = {
    "Benjamini and Hochberg, 1995": "Benjamini, Y. and Hochberg, Y. (1995). Controlling the false "
    "discovery rate: a practical and powerful approach to multiple testing. J. R. Stat. Soc. B 57, "
    "289–300. doi:10.1111/j.2517-6161.1995.tb02031.x",
    "Blewitt et al., 2016": "Blewitt, G., Kreemer, C., Hammond, W. C. and Gazeaux, J. (2016). "
    "MIDAS robust trend estimator for accurate GPS station velocities without step detection. "
    "J. Geophys. Res. Solid Earth 121, 2054–2068. doi:10.1002/2015JB012552",
    "Didova et al., 2016": "Didova, O., Gunter, B., Riva, R., Klees, R. and Roese-Koerner, L. "
    "(2016). An approach for estimating time-variable rates from geodetic time series. "
    "J. Geod. 90, 1207–1221. doi:10.1007/s00190-016-0918-5",
    "Laine et al., 2014": "Laine, M., Latva-Pukkila, N. and Kyrölä, E. (2014). Analysing "
    "time-varying trends in stratospheric ozone time series using the state space approach. "
    "Atmos. Chem. Phys. 14, 9707–9725. doi:10.5194/acp-14-9707-2014",
    "Vehtari et al., 2021": "Vehtari, A., Gelman, A., Simpson, D., Carpenter, B. and "
    "Bürkner, P.-C. (2021). Rank-normalization, folding, and localization: an improved R-hat for "
    "assessing convergence of MCMC. Bayesian Analysis 16, 667–718. doi:10.1214/20-BA1221",
}
_NOISES = {
    "ar": "first-order autoregressive noise",
    "arma": "ARMA noise",
    "slow_noise": "slow noise with a memory of years to decades",
    "power_law": "power-law noise",
    "random_walk": "random-walk noise",
}
_AVERAGES = {
    "layers": "averaged over layers",
    "columns": "integrated to partial columns",
    "regions": "averaged over regions",
    "zonal": "averaged zonally",
    "monthly": "averaged by month",
    "season": "averaged over one season of each year",
    "seasons": "averaged by season",
}


def methods(product: xr.Dataset) -> tuple[str, list[str]]:
    """Return the paragraph, and the works that it cites."""
    settings = settings_of(product)
    parts = (_data, _model, _estimation, _statistics)
    text = " ".join(sentence for part in parts for sentence in part(product, settings))
    return text, [reference for key, reference in REFERENCES.items() if key in text]


def _listed(items: list[str]) -> str:
    if len(items) < 3:
        return " and ".join(items)
    return ", ".join(items[:-1]) + f", and {items[-1]}"


def _data(product: xr.Dataset, settings: dict[str, Any]) -> Iterator[str]:
    years, subject = years_of(product), shortened(product.attrs["input_long_name"], 100)
    version = json.loads(product.attrs["versions"]).get("trendmap", "")
    yield (
        f"Trends in {subject} from {np.floor(years[0]):.0f} to {np.floor(years[-1]):.0f} were "
        f"estimated with a dynamic linear model (Laine et al., 2014), using trendmap {version}."
    )
    if product["status"].size > 1:
        yield "Each series was fitted on its own."
    aggregate = settings.get("aggregate") or {}
    done = [words for key, words in _AVERAGES.items() if aggregate.get(key)]
    if aggregate.get("keep_map"):
        done.remove(_AVERAGES["regions"])
    if done:
        yield f"The data were first {_listed(done)}."
    if settings.get("transform") == "log":
        yield "The logarithm of the data was fitted, so that rates are relative."
    if days := settings.get("fill_gap_days"):
        yield f"Gaps of up to {days:g} days were filled by interpolation."
    if "n_screened" in product and (count := int(product["n_screened"].clip(0).sum())):
        yield f"Screening for outliers left out {counted(count, 'observation')}."


def _model(product: xr.Dataset, settings: dict[str, Any]) -> Iterator[str]:
    model = settings.get("model", {})
    terms = [_level(model.get("trend", {})), *map(_harmonics, model.get("harmonics") or ())]
    terms += [f"{x['seasons']} seasonal effects" for x in model.get("dummy_seasonal") or ()]
    if "proxy_name" in product.coords:
        proxies = [shortened(name, 40) for name in names_along(product, "proxy")]
        terms.append(f"regression on proxies ({', '.join(proxies)})")
    if "step_year" in product:
        terms.append("steps at listed dates" + " with relaxation" * ("relaxation_size" in product))
    terms += [words for key, words in _NOISES.items() if model.get(key) not in (None, [])]
    if "sigma_obs" in product:
        terms.append("white noise of estimated size")
    elif "uncertainty_factor" in product:
        terms.append("white noise in proportion to the stated uncertainties")
    elif "observation_uncertainty" in product and model.get("white_noise"):
        terms.append("white noise with the stated uncertainties")
    elif _fixed_value((model.get("white_noise") or {}).get("sigma")):
        terms.append("white noise of fixed size")
    yield f"The model has {_listed(terms)}."
    if "n_found_steps" in product:
        yield "Unlisted steps were searched for, and the doubt about them is in the intervals."


def _fixed_value(setting: dict[str, Any] | None) -> float | None:
    return (setting or {}).get("value")


def _level(trend: dict[str, Any]) -> str:
    order, wander = trend.get("order", 1), trend.get("sigma_level")
    if order == 0:
        return "a constant level" if _fixed_value(wander) == 0 else "a level that is a random walk"
    if _fixed_value(trend.get("sigma_trend")) == 0 and (not wander or _fixed_value(wander) == 0):
        return "a straight line" if order == 1 else f"a polynomial of degree {order}"
    return "a background level whose slope changes with time"


def _harmonics(harmonics: dict[str, Any]) -> str:
    days, years = harmonics.get("period_days"), harmonics.get("period") or 1
    cycle = f"a {days:g}-day" if days else "the annual" if years == 1 else f"a {years:g}-year"
    kind = "constant" if _fixed_value(harmonics.get("sigma")) == 0 else "slowly varying"
    return f"{counted(harmonics['count'], f'{kind} harmonic')} of {cycle} cycle"


def _estimation(product: xr.Dataset, settings: dict[str, Any]) -> Iterator[str]:
    model, method = settings.get("model", {}), product.attrs["method"]
    if method == "mcmc":
        yield (
            "The hyperparameters were sampled by Markov chain Monte Carlo from the Kalman filter's "
            "likelihood, aiming at a rank-normalised R-hat below 1.01 (Vehtari et al., 2021) and "
            f"an effective sample size of {model.get('mcmc', {}).get('ess', 400)}. Results are "
            "posterior means with 95 % credible intervals, which include the uncertainty of the "
            "hyperparameters."
        )
    else:
        how = (
            "estimated by maximum likelihood (Didova et al., 2016)" if method == "mle" else "fixed"
        )
        yield f"The hyperparameters were {how}; the 95 % intervals leave out their uncertainty."
    if settings.get("ensemble"):
        yield "The posteriors of the ensemble's members were pooled."
    if settings.get("records"):
        yield "Several records were fitted to one level, each with its own offset and noise."
    if "drift_uncertainty" in product:
        yield "The intervals include the stated uncertainty of the instrument's drift."
    else:
        yield "The intervals do not include any drift of the instruments."


def _statistics(product: xr.Dataset, settings: dict[str, Any]) -> Iterator[str]:
    yield "A trend is the change of the level over a period, divided by the period's length."
    if "linear_trend" in product:
        yield "A linear trend is the slope of a straight line through the period."
    if "trend_percent" in product and settings.get("transform") != "log":
        yield "Percentages are relative to each series' mean."
    if "sen_slope" in product:
        yield "Sen's slope and the Mann-Kendall test are given for comparison."
    if "midas_trend" in product:
        yield "The MIDAS trend (Blewitt et al., 2016) is given for comparison."
    if product["status"].size > 1:
        yield (
            "Significance over all series was judged with the false discovery rate held to "
            f"{discovery_percent(product):g} % (Benjamini and Hochberg, 1995)."
        )
