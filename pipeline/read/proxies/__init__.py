"""Proxies, brought to the timeline and the latitudes of a collection."""
