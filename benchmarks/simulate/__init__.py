"""Coverage, size and power of the defaults."""
