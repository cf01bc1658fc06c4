"""Streams grids and lone series into a collection."""
