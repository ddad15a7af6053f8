"""`lookahead-v2`, which searches for the best sequence of the jobs in sight, and tries its choices."""
