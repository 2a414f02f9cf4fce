"""A boundary between held and failed, learned from binary outputs rather than from values."""
