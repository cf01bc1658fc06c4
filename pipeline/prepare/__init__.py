"""What happens to a `Collection` between reading and fitting."""
