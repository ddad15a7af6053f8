"""Instances as the tables that planners keep: a workbook, or a folder of CSV files (docs/tables.md)."""
