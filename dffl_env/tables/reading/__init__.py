"""One reading of a planner's tables: its options and mapping file, and the account that it gives."""
