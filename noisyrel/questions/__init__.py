"""What is asked of a fitted surrogate, beyond Pf."""
