"""The header and the notes that every model's summary shares."""

from __future__ import annotations

from itertools import zip_longest

from .._sample.errors import rows
from .._sample.sample import PER_ROW, Layout
from .record import Fit
from .tables import Table

Lines = list[tuple[str, str]]


def _limit(limit: float | str) -> str:
    if isinstance(limit, str):
        return "per row" if limit == PER_ROW else limit
    return "none" if abs(limit) == float("inf") else f"{limit:.8g}"


def header(layout: Layout, fit: Fit, model: Lines, measures: Lines) -> Table:
    about = [("Dep. Variable", layout.outcome), *model]
    counts = [("No. Observations", str(layout.nobs))]
    limits = layout.left, layout.right
    is_interval = ("Model", "IntervalRegression") in model
    for side, limit, truncates in zip(("Left", "Right"), limits, layout.truncates, strict=True):
        if not is_interval:
            about.append((f"{side} {'truncation' if truncates else 'limit'}", _limit(limit)))
    if not all(layout.truncates):
        exact = layout.nobs - layout.n_left - layout.n_right - layout.n_interval
        counts += [("Left-censored", str(layout.n_left)), ("Uncensored", str(exact))]
        counts.append(("Right-censored", str(layout.n_right)))
    if is_interval:
        counts.append(("Interval-censored", str(layout.n_interval)))
    if fit.n_informative is not None:
        counts.append(("Informative", str(fit.n_informative)))
    if layout.offset != 0:
        about.append(("Offset", _limit(layout.offset)))
    kinds = ["frequency"] * layout.has_freq_weights + ["sampling"] * layout.has_weights
    if kinds:
        about.append(("Weights", ", ".join(kinds)))
    about += [("Covariance Type", fit.cov_type), ("Converged", str(fit.converged))]
    if "n_groups" in fit.cov_details:
        about.append(("Clusters", " and ".join(map(str, fit.cov_details["n_groups"]))))
    counts += measures
    pairs = zip_longest(about, counts, fillvalue=("", ""))
    return Table([[a and a + ":", b, c and c + ":", d] for (a, b), (c, d) in pairs], "lrlr")


def notes(layout: Layout, fit: Fit) -> list[str]:
    lines = [f"Dropped for {reason}: {rows(n)}." for reason, n in layout.dropped.items()]
    details = fit.cov_details
    if "reps" in details:
        lines.append(
            f"Bootstrap: {details['reps']} replicates, of which {details['n_failed']} failed."
        )
    if min(details.get("n_groups", [20])) < 20:
        lines.append("With under 20 clusters, these standard errors are likely to be too small.")
    if details.get("clipped"):
        lines.append("The two-way covariance had negative eigenvalues, which were set to zero.")
    if layout.has_weights and fit.cov_type in ("nonrobust", "iid"):
        lines.append("These standard errors ignore the variation that sampling weights add.")
    return lines + list(fit.notes)
