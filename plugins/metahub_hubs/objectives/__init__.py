"""What designs are worth, model by model."""
