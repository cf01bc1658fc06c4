"""Fitting cells. This is all that a worker runs: no files, no xarray."""
