"""The compiled parts of the learned agents, and of their training."""
