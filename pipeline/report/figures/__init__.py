"""Matplotlib figures of a product. They use neither pyplot nor its global state."""
