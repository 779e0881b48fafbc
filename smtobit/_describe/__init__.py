"""Summaries, comparisons and pictures of censored values, by group."""
