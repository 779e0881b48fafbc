"""Predictions and marginal effects, for any rule that maps parameters and rows to outcomes."""
