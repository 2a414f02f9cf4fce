"""The cheapest design that meets the target: where to spend the runs, and what to report."""
