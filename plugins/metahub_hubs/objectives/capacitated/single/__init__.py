"""Site models in which each customer has one site, the same in every scenario."""
