"""Distances of networks that have too many pairs to hold: listed pairs, and paths along roads."""
