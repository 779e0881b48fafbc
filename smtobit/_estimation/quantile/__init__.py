"""Censored quantile regression."""

from .estimator import CensoredQuantile

__all__ = ["CensoredQuantile"]
