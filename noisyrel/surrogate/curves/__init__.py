"""Outputs that are arrays. Each run is reduced to the few numbers that the criteria need."""
