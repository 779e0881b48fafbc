"""One thin class for each model, and the formula twins."""
