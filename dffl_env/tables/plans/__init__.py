"""Reads a schedule file back as a plan: the order of the work on each machine."""
