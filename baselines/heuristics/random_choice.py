"""The agent that picks any candidate."""

from dffl_env import Context, Decision
from dffl_env.kernel_api import (
    CompiledAgent,
    Sim,
    advance,
    apply,
    compiled,
    effort_of,
    inlined,
    play_through,
    uniform,
    untyped_call,
)


class RandomChoice(CompiledAgent):
    """A draw depends on the number of operations started, so skipping forced decisions changes no choice."""

    name = "RANDOM"

    def __init__(self) -> None:
        self._key = 0

    def reset(self, context: Context) -> None:
        self._key = int(context.rng.integers(2**53))

    def act(self, decision: Decision) -> int:
        return _choose(decision._sim, self._key, len(decision))

    def play(self, sim: Sim) -> None:
        play_through(_play, sim, self._key, effort=2**22)


@inlined
def _draw(sim: Sim, key: int, candidates: int) -> int:
    return int(uniform(key, sim.clock[0].started) * candidates)


@untyped_call
@compiled
def _choose(sim: Sim, key: int, candidates: int) -> int:
    return _draw(sim, key, candidates)


@untyped_call
@compiled
def _play(sim: Sim, key: int, effort: int) -> bool:
    while effort > 0 and advance(sim) > 0:
        effort -= effort_of(sim)
        apply(sim, _draw(sim, key, sim.clock[0].candidates))
    return effort > 0
