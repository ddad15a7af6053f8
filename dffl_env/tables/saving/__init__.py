"""Writes an instance as tables."""
