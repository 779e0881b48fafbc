"""A whole model, built on the shared code alone: the example that docs/architecture.rst follows."""
