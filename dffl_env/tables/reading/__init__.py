"""One reading of a planner's tables: its options and mapping file, and its import report."""
