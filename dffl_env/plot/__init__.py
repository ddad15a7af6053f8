"""Gantt charts as text and as pictures, for the envs, `Result.gantt` and `dffl run --gantt`."""
