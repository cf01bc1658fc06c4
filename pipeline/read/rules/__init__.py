"""One rule for each question that grids, tables and networks all ask."""
