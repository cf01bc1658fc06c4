"""Readers: files in, a `Collection` out."""
