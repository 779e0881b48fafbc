"""The covariance that a user asks for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

from .._sample.errors import check_choice, check_count
from .._types import CovKwds
from .replicates import Simulation

Kinds: TypeAlias = Mapping[str, tuple[str, ...]]  # each cov_type, with the cov_kwds that it takes

DESIGN = ("groups", "strata")
DRAWS = ("reps", "rng", "n_jobs")
SHARED: Kinds = {
    "robust": (),
    "HC0": (),
    "HC1": (),
    "cluster": DESIGN,
    "CR1": DESIGN,
    "bootstrap": DRAWS + DESIGN,
    "jackknife": DESIGN,
}


@dataclass(frozen=True)
class CovarianceRequest:
    kind: str
    bootstrap: Simulation = Simulation(499, 0, None)
    is_default: bool = False  # so the model may choose another that suits the sample better

    @classmethod
    def read(cls, cov_type: str, cov_kwds: CovKwds, own: Kinds) -> CovarianceRequest:
        """``own`` are the kinds that only this model has."""
        kinds = {**own, **SHARED}
        check_choice("cov_type", cov_type, kinds)
        for key in cov_kwds:
            if key not in kinds[cov_type]:
                takes = f"takes {', '.join(kinds[cov_type]) or 'none'}"
                cure = ' For a sampling design, use cov_type="cluster".' if key in DESIGN else ""
                raise TypeError(
                    f"cov_kwds has the unexpected key {key!r}: {cov_type!r} {takes}.{cure}"
                )
        has_groups = cov_kwds.get("groups") is not None
        if cov_type in ("cluster", "CR1") and not has_groups and cov_kwds.get("strata") is None:
            raise ValueError(
                f'cov_type="{cov_type}" needs cov_kwds={{"groups": ...}}, or "strata".'
            )
        if cov_type == "jackknife" and not has_groups:
            raise ValueError(
                'cov_type="jackknife" leaves out clusters, so it needs cov_kwds={"groups": ...}. '
                'For independent rows, use "bootstrap".'
            )
        reps, rng = cov_kwds.get("reps", cls.bootstrap.reps), cov_kwds.get("rng")
        check_count("reps", reps, 2)
        rng = cls.bootstrap.rng if rng is None else rng
        return cls(cov_type, Simulation(reps, rng, cov_kwds.get("n_jobs")))
