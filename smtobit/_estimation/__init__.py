"""Objectives and solvers on plain arrays: no pandas, no statsmodels, no warnings."""
