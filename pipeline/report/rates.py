"""Every rate that a product estimates, by statistic and period, in the units of the page."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from dlm.arrays import Floats
from pipeline.report.habits import shown
from pipeline.report.reading import BAND, difference_title, period_titles, rate_name
from pipeline.report.units import Scale, scale_for

# The product's name for each statistic and its title, in the order of their importance.
STATISTICS = {
    "trend": "Trend",
    "linear_trend": "Linear trend",
    "acceleration": "Acceleration",
    "sen_slope": "Sen's slope",
    "midas_trend": "MIDAS",
    "regression_trend": "Regression",
}


@dataclass(frozen=True, kw_only=True)
class Rate:
    """One statistic over one period. A change of trend counts as a period of its own."""

    statistic: str
    period: str
    name: str  # of the product's variable
    at: dict[str, int]
    times: float  # turns the product's values into `units`
    units: str

    def read(self, product: xr.Dataset) -> Floats:
        """Return the mean and the ends of its interval, as (3, cell)."""
        parts = [product[self.name + end].isel(self.at).to_numpy().ravel() for end in BAND]
        return self.times * np.array(parts, dtype=float)

    def controlled(self, product: xr.Dataset) -> np.ndarray | None:
        """Mark the cells that are significant with the false discovery rate controlled."""
        flag = self.name.removesuffix("_percent") + "_significant_fdr"
        return product[flag].isel(self.at).to_numpy().ravel() == 1 if flag in product else None


def rates_of(product: xr.Dataset) -> list[Rate]:
    """List the rates that the product has, with the trend of the whole record first."""
    found, scales = [], dict[str, Scale]()
    for stem, statistic in STATISTICS.items():
        periods = [(stem, title, {"period": k}) for k, title in enumerate(period_titles(product))]
        if f"{stem}_difference" in product:
            periods.append((f"{stem}_difference", difference_title(product), {}))
        for key, title, at in periods:
            if key not in product:
                continue
            name = rate_name(product, key)
            display = shown(product, name)
            # Rates in the same units share a power of ten, so that they can be compared.
            if display.units not in scales:
                values = display.times * product[name].isel(at).to_numpy()
                scales[display.units] = scale_for(values, display.units)
            scale = scales[display.units]
            rate = Rate(
                statistic=statistic,
                period=title,
                name=name,
                at=at,
                times=display.times / scale.factor,
                units=scale.units,
            )
            found.append(rate)
    return found
