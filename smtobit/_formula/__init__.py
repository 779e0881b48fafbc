"""From a formula to a design: its syntax, the two engines, and terms that remember the fit."""
