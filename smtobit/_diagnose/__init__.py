"""``diagnose``: the one place that knows every family."""
