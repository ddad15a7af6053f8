"""Gantt charts as text and as pictures: what the envs render, and what `dffl run --gantt` saves."""
