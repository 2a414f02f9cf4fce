"""The level and the shape of the noise."""
