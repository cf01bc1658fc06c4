"""Run by the Python that has lotus-regression: CPU seconds a cell, then the early trends."""

import json
import sys
import time

import numpy as np
import pandas as pd
import xarray as xr
from LOTUS_regression.predictors.seasonal import add_seasonal_components
from LOTUS_regression.regression import regress_all_bins

values = np.load(sys.argv[1])["values"]
months = pd.date_range("1984", periods=len(values), freq="MS")
data = xr.DataArray(values.reshape(len(values), 13, 12), {"time": months}, ("time", "lev", "lat"))
predictors = pd.read_csv(sys.argv[2], index_col=0, parse_dates=True).drop(columns="aod")
predictors = add_seasonal_components(predictors, {"constant": 2})
seconds = []
for _ in range(3):
    started = time.process_time()
    result = regress_all_bins(predictors, data, tolerance=0.1)
    seconds.append((time.process_time() - started) / values.shape[1])
print(json.dumps([np.median(seconds), result.linear_pre.to_numpy().ravel().tolist()]))
