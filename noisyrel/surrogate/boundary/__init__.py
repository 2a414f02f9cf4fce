"""A boundary between held and failed, learned from verdicts rather than from values."""
