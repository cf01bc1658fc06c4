"""The general state-space form, on a plain dense filter."""
