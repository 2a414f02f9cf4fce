"""Where evaluations run: in place, in local processes, or on a cluster."""
