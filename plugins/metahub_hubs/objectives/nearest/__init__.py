"""Models in which each customer is served by its nearest hub."""
