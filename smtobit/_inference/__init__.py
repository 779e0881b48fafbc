"""Covariances and resampling, written once for every estimator."""
