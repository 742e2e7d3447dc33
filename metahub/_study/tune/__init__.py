"""Tuning: a search for good settings, whose trials are studies."""
