"""Robust formulations, and scenario optima that need no proof."""
