"""A folder for each family: its models, results, tests and saved names."""
