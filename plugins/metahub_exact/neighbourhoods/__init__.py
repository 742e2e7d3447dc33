"""Search steps that solve a part of a covering exactly."""
