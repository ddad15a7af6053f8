"""Live dispatch: ask any agent what to start on a real line, as it is now. See docs/live.md."""

from .dispatcher import Candidate, Dispatcher, Start
from .snapshot import InTransit, Machine, Order

__all__ = ["Candidate", "Dispatcher", "InTransit", "Machine", "Order", "Start"]
