"""Estimating the hyperparameters."""
