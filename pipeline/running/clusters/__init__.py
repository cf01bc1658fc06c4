"""Starting a Dask cluster of any kind, or joining one. `connection.connect` is the way in."""
