"""Dynamic linear models of one series."""
