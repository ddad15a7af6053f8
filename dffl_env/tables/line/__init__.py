"""The tables of the line: its stages, machines, shifts and stops."""
