"""The one way to an answer: `assess` for a probability, and `conclude` for a whole result."""
