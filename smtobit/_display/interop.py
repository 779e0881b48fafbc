"""What stargazer and maketables read from results, margins and effects."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import pandas as pd

from .._saving import saved_as
from .._types import Grid, Vector
from .escaping import to_html, to_latex

_ATTRIBUTES = {"N": "nobs", "pseudo_r2": "prsquared", "ll": "llf"}  # by maketables' keys


class Estimated(Protocol):
    """A fit's results, or its margins or effects."""

    @property
    def params(self) -> Vector: ...

    @property
    def bse(self) -> Vector: ...

    @property
    def tvalues(self) -> Vector: ...

    @property
    def pvalues(self) -> Vector: ...

    def conf_int(self, alpha: float = 0.05) -> Grid: ...


@saved_as("Footer")
@dataclass(frozen=True)
class Footer:
    """What a table says of a fit below its estimates."""

    fixed_effects: tuple[str, ...] = ()
    cov_type: str | None = None
    n_clusters: tuple[int, ...] = ()  # in each way of clustering


@dataclass(frozen=True)
class Column:
    """One column of a table of models. It follows maketables' plug-in format."""

    estimated: Estimated
    names: Sequence[str]
    outcome: str
    footer: Footer
    labels: Mapping[str, str] = field(default_factory=dict)  # of the variables

    @property
    def __maketables_coef_table__(self) -> pd.DataFrame:
        own = self.estimated
        values = [own.params, own.bse, own.tvalues, own.pvalues, own.conf_int(), own.conf_int(0.1)]
        keys = ["b", "se", "t", "p", "ci95l", "ci95u", "ci90l", "ci90u"]
        return pd.DataFrame(np.column_stack(values), list(self.names), keys)

    @property
    def __maketables_depvar__(self) -> str:
        return self.outcome

    @property
    def __maketables_fixef_string__(self) -> str:
        return "+".join(self.footer.fixed_effects)

    @property
    def __maketables_var_labels__(self) -> dict[str, str]:
        return dict(self.labels)

    def __maketables_stat__(self, key: str) -> object:
        if key == "n_clusters":
            return " and ".join(f"{n:,}" for n in self.footer.n_clusters) or None
        if key == "se_type":
            return self.footer.cov_type
        return getattr(self.estimated, _ATTRIBUTES.get(key, key), None)

    def for_stargazer(self) -> dict[str, object]:
        """By itself, stargazer would take the residuals' spread for sigma."""
        own, names = self.estimated, list(map(_Name, self.names))
        ends, pvalues = np.asarray(own.conf_int()), np.asarray(own.pvalues)
        columns = {
            "cov_values": own.params,
            "cov_std_err": own.bse,
            "p_values": np.where(np.isnan(pvalues), 1.0, pvalues),  # it gives NaN three stars
            "conf_int_low_values": ends[:, 0],
            "conf_int_high_values": ends[:, 1],
        }
        return {
            **{key: pd.Series(np.asarray(v), list(self.names)) for key, v in columns.items()},
            **dict.fromkeys(["r2", "r2_adj", "f_p_value", "f_statistic", "resid_std_err"]),
            "cov_names": names,
            "dependent_variable": _Name(self.outcome),
            "pseudo_r2": getattr(own, "prsquared", None),
            "degree_freedom": getattr(own, "df_model", None),
            "degree_freedom_resid": getattr(own, "df_resid", None),
            "nobs": getattr(own, "nobs", None),
        }


class _Name(str):
    """Equal to the plain name, so that rows line up, but escaped as stargazer writes it out.

    Its own ``escape=True`` gives back a plain string, so nothing is escaped twice.
    """

    def __format__(self, spec: str) -> str:
        from stargazer.label import Label

        forms = {None: str(self), "html": to_html(self), "LaTeX": to_latex(self)}
        return format(str(Label(forms)), spec)

    def __radd__(self, other: str) -> str:
        return f"{other}{self}"


class ForTableMakers:
    def _column(self) -> Column:
        raise NotImplementedError

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        # stargazer asks for this just before it chooses a reader. Importing it here would be slow.
        readers = getattr(sys.modules.get("stargazer.stargazer"), "RESULTS_CLASSES", {})
        readers[ForTableMakers] = _read_for_stargazer
        return type(self)

    def to_list(self) -> list[Column]:
        """The columns that maketables shows for this, of which there is one."""
        # Without this it would use its reader for statsmodels, which knows of no clusters.
        return [self._column()]


def _read_for_stargazer(source: ForTableMakers) -> dict[str, object]:
    return source.to_list()[0].for_stargazer()
