"""Mixed models: a censored or interval outcome with normal random effects."""
