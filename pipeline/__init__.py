"""Collections of series: catalog, read, prepare, fit by blocks, assemble, report. Internal."""
