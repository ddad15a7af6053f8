"""Sheets of cells, whether from a workbook or a CSV file, and the names in them."""
