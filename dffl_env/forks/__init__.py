"""Copies of a run that cannot see its future, and rollouts on them."""
