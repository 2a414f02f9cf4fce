"""From a margin to Pf and its interval: the band, the paths over it, and further errors."""
