"""A fixed sample of decisions, on which rules can be compared without simulating."""

from collections.abc import Mapping, Sequence

import numpy as np

from dffl_env import Decision, Rule
from dffl_env.kernel_api import Simulation, Terminal
from dffl_env.rules.formula import Postfix, fold
from dffl_env.rules.reference import SST, Reference
from dffl_env.simulation.agent import ask

from ..trees.arithmetic import OPERATIONS
from .episodes import Episode

_DECISIONS, _WIDTH = 300, 6


def evaluated(postfix: Postfix, terminals: Mapping[str, np.ndarray]) -> np.ndarray:
    """A formula's values, from those of its terminals."""
    with np.errstate(all="ignore"):
        return fold(
            postfix,
            lambda leaf: terminals[leaf] if isinstance(leaf, str) else np.array(leaf),
            lambda operator, *operands: OPERATIONS[operator](*operands),
        )


class SampleDecisions:
    """Decisions met by the reference rule, each cut or repeated to the same number of candidates or pairs."""

    def __init__(self, episodes: Sequence[Episode], holds: bool = False, reference: Reference = SST) -> None:
        count = _DECISIONS // len(episodes) + 1
        samples = [sample for episode in episodes for sample in _sample(episode, count, holds, reference)]
        table = np.stack(samples, axis=-1) if samples else np.zeros((len(Terminal), _WIDTH, 1))
        self._columns = {terminal.name: table[terminal] for terminal in Terminal}
        self._shape = table.shape[1:]

    def values(self, postfix: Postfix) -> np.ndarray:
        """By candidate and decision."""
        return np.broadcast_to(evaluated(postfix, self._columns), self._shape)

    def choices(self, postfix: Postfix) -> bytes:
        """Equal for rules that decide alike here."""
        return np.fmin(self.values(postfix), np.inf).argmin(axis=0).astype(np.uint8).tobytes()

    def spread(self, postfix: Postfix) -> float:
        """How far a formula typically sets the candidates of a decision apart; 0 if never, or if it overflows."""
        with np.errstate(all="ignore"):
            gaps = np.ptp(self.values(postfix), axis=0)
            # The geometric mean, since lines may have different units of time.
            spread = float(np.exp(np.log(gaps[gaps > 0]).mean())) if (gaps > 0).any() else 0.0
        return spread if 1e-30 < spread < 1e30 else 0.0


def _sample(episode: Episode, count: int, holds: bool, reference: Reference) -> list[np.ndarray]:
    """Terminals by pair, for decisions spread over the run."""
    instance, plain = episode.instance(), Rule(reference.formula)
    holding = Rule(f"{reference.formula} + 0.5*TTS")
    rule = holding if holds and reference == SST else plain  # to wait so readily would jam a job shop
    simulation, samples = Simulation(instance, log=False, holds=holds, objective=episode.objective), list[np.ndarray]()
    stride = max(int(np.count_nonzero(instance.routes.job < 1500)) // (2 * count), 1)
    simulation.proceed(skip_forced=True)
    while simulation.candidates and len(samples) < count:
        decision = Decision(simulation)
        if simulation.turn % stride == 0:
            # The reference's best, because the others of a long queue rarely matter.
            pairs = decision.pairs
            priorities = plain.priorities(pairs) + 0.5 * pairs["TTS"]
            shown = np.resize(np.sort(np.argsort(priorities, kind="stable")[:_WIDTH]), _WIDTH)
            samples.append(np.array([pairs[terminal.name][shown] for terminal in Terminal]))
        simulation.proceed(ask(rule, decision), skip_forced=True)
    return samples
