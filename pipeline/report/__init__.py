"""The report, its figures and its tables, all made from the product alone."""
