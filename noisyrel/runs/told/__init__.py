"""The table that is given to `tell`."""
