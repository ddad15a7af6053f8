"""The HTML report. A report is plain data (`document`), from which the page, the figures and the tables are made."""
