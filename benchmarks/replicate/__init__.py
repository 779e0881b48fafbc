"""The papers' simulations, rerun."""
