"""Finding steps that nobody listed."""
