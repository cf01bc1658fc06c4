"""Putting cells on the globe: a projection that suits them, coastlines, and pixels to paint."""
