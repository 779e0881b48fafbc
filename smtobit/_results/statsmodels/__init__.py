"""The results classes. marginaleffects accepts only types with "statsmodels" in their path."""
