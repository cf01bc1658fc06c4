"""Estimators that reviewers ask to see beside a model's trend. They use no model."""
