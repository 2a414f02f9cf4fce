"""The loop that joins learner, workers and storage; replications; ask and tell."""
