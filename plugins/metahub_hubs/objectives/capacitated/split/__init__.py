"""Multiple allocation: the sites are the design, and a customer may be split among them."""
