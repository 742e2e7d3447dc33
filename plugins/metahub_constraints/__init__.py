"""Penalties and feasibility rules."""
