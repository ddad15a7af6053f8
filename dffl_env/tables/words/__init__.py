"""The words of tables: names as people type them, units, and what columns are called in four languages."""
