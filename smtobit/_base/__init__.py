"""What every model and its results share, and their place in statsmodels."""
