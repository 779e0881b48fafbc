"""What the models that search for a lowest minimum share."""

from __future__ import annotations

from .._estimation.estimator import E
from .._input.errors import Size, check_count, check_size
from .results import Results
from .specification import S
from .summary import OwnLines


def check_search(n_starts: int | None, min_informative: float | None) -> None:
    if n_starts is not None:
        check_count("n_starts", n_starts, 1)
        hint = "Leave it out, and the search goes on until it stops gaining."
        check_size(Size.STARTS, n_starts, "n_starts asks for", hint)
    if min_informative is not None:
        check_count("min_informative", min_informative, 0)


class MinimumResults(Results[S, E]):
    @property
    def objective(self) -> float:
        """The sum of the rows' losses at the estimate, in the outcome's units."""
        return self._estimates.value

    @property
    def n_informative(self) -> int:
        """The number of rows whose index lies strictly inside their limits."""
        return self._estimates.n_informative or 0

    def _own_lines(self) -> OwnLines:
        cov = self._estimates.covariance
        about = []
        if cov.width_name and cov.reps is None:
            about.append((cov.width_name.capitalize(), f"{cov.width:.4g}"))
        return OwnLines(about, [("Objective", f"{self.objective:.8g}")])
