"""The repair and the local searches of the location models."""
