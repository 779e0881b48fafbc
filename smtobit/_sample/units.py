"""The labels of clusters and strata, lined up with the rows of a sample."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from .._estimation.arrays import Array
from .._estimation.units import Units, cells, first_rows
from .._input.categories import with_one_spelling
from .._input.columns import Rows, Tabular, as_frame, is_number, to_numbers
from .._input.errors import DataError, listed
from .._input.frames import as_column
from .._types import CovKwds
from .chosen import Request
from .sample import Sample, Subjects


def read_units(
    cov_kwds: CovKwds, given: Rows | None, sample: Sample, request: Request | None
) -> tuple[Units, dict[str, Array]]:
    """The units of the rows that have every label, and by argument a mask of those that lack one.

    A model that was loaded has neither the ``given`` rows nor its ``request``.
    """
    groups, fpc = cov_kwds.get("groups"), cov_kwds.get("fpc")
    if isinstance(groups, Units):  # another fit's, on the same rows
        return groups, {}
    ways, strata = [] if groups is None else _ways(groups), as_column(cov_kwds.get("strata"))
    if strata is None and fpc is not None:  # the whole population is one stratum
        strata = np.zeros(len(sample.y) if given is None else given.n, dtype=int)
    if groups is not None:
        check_ways(len(ways), strata is not None)
    codes = [_coded(at_rows(way, "groups", given, sample))[0] for way in ways]
    absent = {"groups": np.any([way < 0 for way in codes], axis=0)}
    if strata is None:
        kept = ~absent["groups"]
        units = Units(tuple(way[kept] for way in codes))
    else:
        stratum, names = _coded(at_rows(strata, "strata", given, sample))
        absent["strata"] = stratum < 0
        kept = ~(absent["groups"] | absent["strata"])
        # Surveys often number their clusters anew in each stratum.
        units = Units(tuple(cells(stratum[kept], way[kept]) for way in codes), stratum[kept])
    scored = np.arange(kept.sum())
    if sample.subjects is not None and kept.any():
        subjects = sample.subjects.take(np.flatnonzero(kept))
        refuse_split_groups(subjects, units)
        scored = first_rows(subjects.codes)
    if strata is not None and kept.any():
        sizes = np.zeros(len(names))
        used = units.take(scored).renumbered().stratum_sizes(sample.count[kept][scored])
        sizes[np.unique(stratum[kept])] = used
        if len(sample.y) < sample.n_given:
            drawn = _drawn(ways, strata, given, sample, request).reindex(names, fill_value=0)
            sizes = np.where(sizes > 0, np.maximum(sizes, drawn), 0.0)
        unit = "cluster" if ways else "row" if sample.subjects is None else "group"
        units, is_lone = replace(units, drawn=sizes[units.strata]), sizes == 1
        if fpc is not None:
            units = replace(units, sampled=_sampled(fpc, units, kept, given, sample))
            is_lone[stratum[kept][units.sampled == 1]] = False  # it was certain to be drawn
        refuse_lone_strata(list(names[np.flatnonzero(is_lone)]), unit)
    return units, {name: rows for name, rows in absent.items() if rows.any()}


def _sampled(fpc: object, units: Units, kept: Array, given: Rows | None, sample: Sample) -> Array:
    """Each row's sampling fraction, from those fractions or from the population's numbers."""
    assert units.strata is not None and units.drawn is not None
    column = np.full(len(kept), fpc) if is_number(fpc) else at_rows(fpc, "fpc", given, sample)
    values = np.asarray(to_numbers(column, "fpc"))[kept]
    strata = units.renumbered().strata
    assert strata is not None
    if not (values >= 0).all() or not np.allclose(values, values[first_rows(strata)][strata]):
        raise DataError(
            "fpc must be one positive number in each stratum, with none missing: the population's "
            "sampling units there, or the share of them that was drawn."
        )
    if values.max() <= 1:
        return values
    if (is_short := values < units.drawn).any():
        raise DataError(
            f"fpc gives a stratum a population of {values[is_short][0]:g} sampling units, but "
            f"{units.drawn[is_short][0]:g} were drawn. Give every stratum its number of units, or "
            "every stratum the share of them that was drawn."
        )
    return units.drawn / values


def _coded(labels: Tabular) -> tuple[Array, pd.Index]:
    return pd.factorize(with_one_spelling(pd.Series(labels)))


def _drawn(
    ways: list[object], strata: object, given: Rows | None, sample: Sample, request: Request | None
) -> pd.Series:
    """The units of each stratum in all the user's rows, since a subpopulation's size is random."""
    columns = {
        "stratum": strata,
        "unit": ways[0] if ways else sample.subjects and sample.subjects.given,
    }
    columns["count"] = request and request.freq_weights
    found = {
        name: _of_every_row(column, given or Rows(sample.n_given, None))
        for name, column in columns.items()
        if column is not None
    }
    has_units = bool(ways) or sample.subjects is not None
    if found["stratum"] is None or (has_units and found.get("unit") is None):
        return pd.Series(dtype=float)
    table = pd.DataFrame({"count": 1.0} | {k: v for k, v in found.items() if v is not None})
    table["count"] = pd.to_numeric(table["count"], errors="coerce").fillna(1.0)
    return units_by_stratum(table, are_clusters=bool(ways))


def units_by_stratum(table: pd.DataFrame, are_clusters: bool) -> pd.Series:
    """From each row's "stratum" and frequency "count", and its "unit" unless it is one itself."""
    table = table[table["count"] > 0].dropna()  # a frequency of zero is no observation
    if "unit" in table:
        table = table.drop_duplicates(["stratum", "unit"])
    counts = table["count"] ** (0 if are_clusters else 1)
    return counts.groupby(np.asarray(table["stratum"]), sort=False).sum()


def _of_every_row(column: object, given: Rows) -> pd.Series | None:
    """None if the column is known only for the rows that are used."""
    if isinstance(column, pd.Series) and given.index is not None:
        column = column if column.index.equals(given.index) else column.reindex(given.index)
    elif not (given.has(column) if isinstance(column, str) else np.asarray(column).size == given.n):
        return None
    return with_one_spelling(pd.Series(given.lookup(column, "groups"))).reset_index(drop=True)


def refuse_lone_strata(lone: list[object], unit: str) -> None:
    if lone:
        which = "The stratum {} has" if len(lone) == 1 else "The strata {} each have"
        raise DataError(
            f"{which.format(listed(lone, 10))} a single {unit}, and one sampling unit gives no "
            "variance. Merge such a stratum with a similar one. For a part of a survey, give the "
            "model all the rows, and choose among them with subset=."
        )


def check_ways(n_ways: int, has_strata: bool) -> None:
    if n_ways not in (1, 2):
        raise DataError(f"groups must give one or two ways of clustering, not {n_ways}.")
    if n_ways > 1 and has_strata:
        raise DataError(
            "strata and fpc go with one way of clustering: the units that were sampled."
        )


def _ways(groups: object) -> list[object]:
    ways: list[object]
    groups = as_column(groups)
    if hasattr(groups, "columns"):
        ways = [column for _, column in as_frame(groups).items()]
    elif isinstance(groups, list | tuple) and len(groups) <= 3:
        ways = list(map(as_column, groups))
    elif not isinstance(groups, str | pd.Series) and np.asarray(groups).ndim == 2:
        ways = list(np.asarray(groups).T)
    else:
        ways = [groups]
    return ways


def at_rows(way: object, argument: str, given: Rows | None, sample: Sample) -> Tabular:
    """A column of ``cov_kwds``, in the sample's rows."""
    n = len(sample.y)
    subjects = sample.subjects
    if (
        given is None
        and subjects is not None
        and isinstance(way, str)
        and way == subjects.labels.name
    ):
        return np.asarray(subjects.labels)[subjects.codes]  # a saved model keeps these
    by_position = not isinstance(way, str | pd.Series) or sample.index is None
    if (
        given is None
        and isinstance(way, str)
        and sample.frame is not None
        and way not in sample.frame
    ):
        raise DataError(
            f"A saved model keeps only the columns that its formula uses, and not {way!r}. Give "
            f"the {argument} themselves, as a Series."
        )
    if given is None or (by_position and np.asarray(way).size == n < sample.n_given):
        return Rows(n, sample.index, sample.frame).lookup(way, argument)
    return given.lookup(way, argument, sample.places).take(sample.places)


def refuse_split_groups(groups: Subjects, units: Units) -> None:
    """A group has one score, so it cannot be shared among clusters or strata."""
    ways = [("cluster", way) for way in units.ways]
    for kind, codes in ways if units.strata is None else [("stratum", units.strata), *ways]:
        if len(split := groups.not_constant(codes)):
            raise DataError(
                f"The rows of {some_groups(split)} lie in more than one {kind}. Each of the "
                f"model's groups must lie in one {kind}: use the groups themselves, or something "
                "coarser."
            )


def some_groups(labels: pd.Index) -> str:
    return f"{len(labels)} group{'s' * (len(labels) > 1)} ({listed(labels)})"
