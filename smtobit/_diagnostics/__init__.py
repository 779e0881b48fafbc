"""One file for each test: it takes an estimate, and returns a test result."""
