"""Text formats of stations whose columns are fixed, one module each."""
