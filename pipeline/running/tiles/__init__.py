"""A run whose workers read boxes of cells, and write them to a Zarr product themselves."""
