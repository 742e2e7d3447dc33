"""Set covering, repair and local search."""
