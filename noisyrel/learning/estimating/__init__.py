"""From a fit to Pf and its interval."""
