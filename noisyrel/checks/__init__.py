"""The checks behind `reliable`. Each gives a warning that says what to do, or None."""
