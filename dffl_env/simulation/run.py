"""Steps a run of an instance from Python, or has compiled code play it through."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..common.parallel import raise_if_cancelled
from ..kernel import entry
from ..kernel.compiling.records import OwnsArrays
from ..kernel.state import Sim
from ..model.instance import Instance
from ..model.objective import Objective
from .problem import Problem

NO_CHOICE = -1


def play_through(play: Callable[..., int], sim: Sim, *arguments: Any, effort: int) -> None:
    """Call `play(sim, *arguments, effort)` until it returns true, at the run's end.

    Python hears Ctrl-C only between compiled calls. So `play` counts `effort` down by `effort_of` each decision, and
    returns false once it is spent. Choose an effort that takes at most a fifth of a second.
    """
    raise_if_cancelled()
    while not play(sim, *arguments, effort):
        raise_if_cancelled()


class Origin(NamedTuple):
    """Where a simulation's job is described."""

    instance: Instance
    place: int
    id: str


class Simulation(OwnsArrays):
    """A run of an instance. `candidates` counts those of the open decision, and is 0 before it and at the end."""

    number = 0  # its place among runs that are stepped together
    blueprint: Any = None  # of its forks, once it has had one

    def __init__(
        self,
        instance: Instance,
        *,
        log: bool = True,
        holds: bool = False,
        may_close: bool = False,
        objective: Objective | None = None,
    ) -> None:
        self.instance, self.holds, self.objective = instance, holds, objective or Objective.of()
        self.sim = Problem.of(instance, may_close=may_close).new_sim(log=log, holds=holds, objective=objective)
        self.candidates = 0
        self.turn = 0  # changes whenever the state does, so that a kept `Decision` can tell

    @property
    def released(self) -> int:
        """The number of jobs that have arrived."""
        return int(self.sim.clock[0]["arrived"])

    def origin_of(self, job: int) -> Origin:
        return Origin(self.instance, job, self.instance.ids[job])

    def proceed(self, choice: int = NO_CHOICE, skip_forced: bool = False) -> int:
        """Apply a candidate or a hold, which the caller has checked, and advance to the next decision."""
        self.moved(entry.proceed(self.sim, choice, skip_forced))
        return self.candidates

    def moved(self, candidates: int) -> None:
        """Note that the kernel has gone on to a decision with this many candidates."""
        self.candidates = candidates
        self.turn += 1
