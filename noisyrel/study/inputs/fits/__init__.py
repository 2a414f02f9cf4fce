"""From a table of measurements to a fitted family, its uncertainty and the warnings about it."""
