"""Simulate the coverage of intervals, the size and power of tests, and the choice of defaults."""

from ..harness import main
from . import choosing, coverage, size

main(
    {
        "coverage": coverage.study,
        "windows": coverage.windows,
        "mixed": coverage.mixed,
        "size": size.study,
        "linearity": size.linearity,
        "rmse": choosing.rmse,
        "diagnose": choosing.diagnose,
    },
    __doc__,
)
