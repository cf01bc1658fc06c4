"""Station networks: GNSS and tide-gauge files, CF time series, tables, positions and steps."""
