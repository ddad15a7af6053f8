"""Instances and schedules as files: JSON, workbooks and CSV."""
