"""From a formula or arrays to one checked, immutable sample."""
