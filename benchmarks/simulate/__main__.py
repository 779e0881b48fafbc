"""Simulate the coverage of intervals, the size and power of tests, and the choice of defaults."""

from ..harness import main
from . import (
    advice,
    buckley_james,
    choosing,
    clusters,
    coverage,
    instruments,
    limits,
    panel,
    real_coverage,
    real_size,
    selection,
    size,
)

main(
    {
        "coverage": real_coverage.usual,
        "heavy": real_coverage.heavy,
        "survey": real_coverage.survey,
        "clusters": clusters.study,
        "domains": clusters.domains,
        "predictions": real_coverage.predictions,
        "options": coverage.study,
        "windows": coverage.windows,
        "mixed": coverage.mixed,
        "size": real_size.size,
        "power": real_size.power,
        "special": size.study,
        "linearity": size.linearity,
        "selection-coverage": selection.coverage,
        "selection-tests": selection.tests,
        "heckman-default": selection.default_method,
        "panel-coverage": panel.coverage,
        "panel-tests": panel.tests,
        "instruments": instruments.study,
        "weak-instruments": instruments.weak,
        "buckley-james": buckley_james.coverage,
        "limits": limits.study,
        "rmse": choosing.rmse,
        "diagnose": advice.study,
        "diagnose-size": advice.size,
    },
    __doc__,
)
