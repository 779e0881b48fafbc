"""The largest requests that are taken. docs/sizes.rst has the same table."""

from __future__ import annotations

from enum import Enum

from .errors import DataError


class Size(Enum):
    """The most that a request may have, and of what."""

    REPLICATES = 1_000_000, "replicates"
    CLUSTERS = 100_000, "clusters"  # of a jackknife, which refits without each
    STARTS = 100_000, "starts"
    QUANTILES = 1_000, "quantiles"
    PAIRS = 1_000_000_000, "pairs of rows"
    COMPARISONS = 2**34, "comparisons of a row with a point"  # at a bit each, 2 GiB
    TERMS = 5_000, "terms"
    FACTORS = 10, "factors"  # of one interaction; patsy's coding takes exponential time
    COLUMNS = 20_000, "columns"
    CATEGORIES = 5_000, "categories"  # beyond this, the covariance matrix alone takes minutes
    SPLINE_COLUMNS = 1_000, "spline columns"
    SPLINE_DEGREE = 15, "degrees of a spline"  # FITPACK has no room beyond 19
    DEGREE = 100, "degrees"
    SCENARIOS = 2_000, "scenarios"
    EFFECTS = 10_000, "effects"  # their covariance matrix takes 0.8 GB
    CONTRASTS = 10_000, "contrasts"
    STRATA = 100_000, "strata"  # on Dask without clusters, each one's total comes to the client

    def __init__(self, most: int, noun: str) -> None:
        self.most, self.noun = most, noun


def check_size(size: Size, count: int, subject: str, hint: str) -> None:
    """Refuses a count past its limit. ``subject`` starts the message, as "The formula has"."""
    if count > size.most:
        # Python will not print an integer of thousands of digits.
        shown = f"{count:,}" if count < 10**18 else "over 10^18"
        raise DataError(f"{subject} {shown} {size.noun}, and the limit is {size.most:,}. {hint}")
