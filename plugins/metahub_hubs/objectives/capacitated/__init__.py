"""Site models in which customers are allocated, since sites have a capacity or may refuse them."""
