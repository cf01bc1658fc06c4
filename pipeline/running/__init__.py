"""A run: its stages, checkpoints and cluster."""
