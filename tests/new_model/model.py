"""What would go in ``_models/<family>``. The model is least squares that ignores any limit."""

from dataclasses import dataclass

from smtobit._base.fitting import FitOptions
from smtobit._base.keywords import explains_keywords
from smtobit._base.model import Model, build_twin
from smtobit._base.results import Results
from smtobit._base.review import Finding
from smtobit._base.specification import Specification
from smtobit._base.summary import OwnLines
from smtobit._effects.quantile_rule import QuantileRule
from smtobit._sample.request import Request
from smtobit._saving import saved_as

from .estimator import LeastSquares

saved_as("LeastSquares")(LeastSquares)


@saved_as("NaiveSpec")
@dataclass(frozen=True, kw_only=True, eq=False)
class NaiveSpec(Specification):
    name = "Naive"
    title = "Naive Least Squares"

    def make_rule(self):
        return QuantileRule(self.name, truncated=False, q=0.5)

    def findings(self, review):
        return [Finding("These estimates ignore any censoring.", category=None)]


@saved_as("NaiveResults")
class NaiveResults(Results):
    def _own_lines(self):
        return OwnLines([], [("Sum of squares", f"{self._estimates.value:.6g}")])


@saved_as("Naive")
class Naive(Model):
    @explains_keywords
    def __init__(
        self,
        endog,
        exog,
        *,
        offset=None,
        freq_weights=None,
        weights=None,
        subset=None,
        missing="drop",
    ):
        request = Request(
            offset=offset,
            freq_weights=freq_weights,
            weights=weights,
            subset=subset,
            missing=missing,
        )
        self._specify(NaiveSpec(data=self._read(endog, exog, request)))

    @explains_keywords
    def fit(self, start_params=None, *, cov_type=None, cov_kwds=None, disp=False, use_t=None):
        options = FitOptions(start_params, cov_type, cov_kwds, use_t, disp)
        return self._fit(NaiveResults, LeastSquares(), options)


def naive(formula, data, subset=None, **kwargs):
    return build_twin(Naive, formula, data, subset, kwargs)
