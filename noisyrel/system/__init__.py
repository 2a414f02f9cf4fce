"""From a surrogate of each output to the state of the whole: criteria are computed, not learned."""
