"""Which sites and routes can serve which customers and pairs."""
