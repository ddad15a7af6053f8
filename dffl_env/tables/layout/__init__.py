"""Finds the table in a sheet: its header, its rows, and which column is what."""
