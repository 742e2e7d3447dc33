"""Encodings, position updates and the trace observer."""
