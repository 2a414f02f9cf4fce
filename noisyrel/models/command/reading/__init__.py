"""From the files that a solver leaves to its outputs."""
