"""The covariance that a user asks for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import get_args

from .._sample.errors import check_choice, check_count
from .._types import CovKwds, CovType
from .replicates import Simulation

_KEYWORDS = {"cluster": ("groups",), "bootstrap": ("reps", "rng", "n_jobs", "groups")}


@dataclass(frozen=True)
class CovarianceRequest:
    kind: str
    bootstrap: Simulation = Simulation(499, 0, None)

    @classmethod
    def read(cls, cov_type: str, cov_kwds: CovKwds, own: tuple[str, ...]) -> CovarianceRequest:
        """``own`` are the kinds that only this model has."""
        check_choice("cov_type", cov_type, (*own, *get_args(CovType)))
        allowed = _KEYWORDS.get(cov_type, ())
        for key in cov_kwds:
            if key not in allowed:
                takes = f"takes {', '.join(allowed)}" if allowed else "takes none"
                raise TypeError(f"cov_kwds has the unexpected key {key!r}: {cov_type!r} {takes}.")
        if cov_type == "cluster" and cov_kwds.get("groups") is None:
            raise ValueError('cov_type="cluster" needs cov_kwds={"groups": ...}.')
        reps, rng = cov_kwds.get("reps", cls.bootstrap.reps), cov_kwds.get("rng")
        check_count("reps", reps, 2)
        rng = cls.bootstrap.rng if rng is None else rng
        return cls(cov_type, Simulation(reps, rng, cov_kwds.get("n_jobs")))
