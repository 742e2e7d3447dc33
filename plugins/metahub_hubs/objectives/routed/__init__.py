"""The models in which pairs of nodes take routes, or nodes keep to one hub."""
