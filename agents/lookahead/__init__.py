"""The planning agent."""

from .agent import SequenceLookahead

__all__ = ["SequenceLookahead"]
