"""The decisions that a rule nearly took otherwise. They show what a change to it would do, without simulating."""

from collections.abc import Iterator, Sequence

import numpy as np

from dffl_env import Decision, Rule
from dffl_env.kernel_api import NOT_YET, PAIR, UNBEATEN, Kind, Ranking, Simulation, Terminal, close_call_of, run_rule
from dffl_env.rules.formula import Postfix, can_hold, to_program, to_text

from ..fitness.episodes import Episode
from ..fitness.sample_decisions import evaluated

_CALLS, _LEAST_CALLS_A_LINE = 900, 16
_NEAR_SHARE = 0.25
_SCALE_ANCHOR = 30.0
_GREATEST_SHARE, _TAMING_PASSES = 0.02, 12
_MEAN_SHARES = (45, 15)  # among very many calls, the greatest share: in those of all calls, or of all that differ
_LEAST_MEAN_SHARES = 3


class CloseCalls:
    """Each is the pair that a rule picked, and the next best pair that would have led to another choice.

    A term's `column` is how far it sets the two apart, in units of a narrow margin. Its length is the typical change
    among the closest calls. Its last entry makes it dear to change only the scale of a rule, which would do nothing.
    """

    def __init__(
        self, postfix: Postfix, terminals: Sequence[str], episodes: Sequence[Episode], lines_differ: bool
    ) -> None:
        count = max(_CALLS // len(episodes), _LEAST_CALLS_A_LINE)
        sampled = [list(_sample(postfix, terminals, episode, count)) for episode in episodes]
        by_line = [np.concatenate(each, axis=-1) for each in sampled if each]
        self.lines = np.repeat(np.arange(len(episodes)), [2 * len(each) for each in sampled])  # by call
        table = np.concatenate(by_line or [np.zeros((len(terminals) + 1, 2, 0))], axis=-1)
        self.terminals = dict(zip(terminals, table[1:], strict=True))  # each by pair and call
        narrow = [[np.quantile(each[0, 1, ::2] - each[0, 0, ::2], _NEAR_SHARE)] * each.shape[-1] for each in by_line]
        units = np.concatenate(narrow or [[]])
        margins = (table[0, 1] - table[0, 0]) / units
        nearness = (margins > 0) / (1 + margins**2)
        durations = [each for name, each in self.terminals.items() if Terminal[name].kind is Kind.DURATION]
        if lines_differ and "MPT" in terminals:  # or a term such as W*MPT would seem to matter on a line or two alone
            plain = (each for name, each in self.terminals.items() if Terminal[name].kind is not Kind.DURATION)
            durations += [each * self.terminals["MPT"] for each in plain]
        apart = np.diff(durations or table[1:], axis=1)[:, 0] / units
        nearness *= (tamed := _tamed(apart, nearness)) ** 2
        self._weights = np.sqrt(nearness / nearness.sum()) / units
        self.shares = np.bincount(self.lines, nearness / nearness.sum(), len(episodes))
        self._anchor = _SCALE_ANCHOR * tamed / (margins + 3) / units / max(len(units), 1)
        self._columns: dict[Postfix, np.ndarray] = {}

    def __len__(self) -> int:
        return len(self._weights)

    def values(self, postfix: Postfix) -> np.ndarray:
        """By pair and call."""
        return np.broadcast_to(evaluated(postfix, self.terminals), (2, len(self)))

    def column(self, postfix: Postfix) -> np.ndarray:
        """All zero for a term that overflows, or that next to no close call feels."""
        if postfix not in self._columns:
            with np.errstate(all="ignore"):
                apart = np.diff(self.values(postfix), axis=0)[0]
                column = np.append(apart * self._weights, apart @ self._anchor)
                is_felt = np.abs(column).max() < min(1e60, 1e5 * np.linalg.norm(column[:-1]))
            self._columns[postfix] = column if is_felt else np.zeros(len(column))
        return self._columns[postfix]

    def size(self, postfix: Postfix) -> float:
        """The typical change that a term of weight 1 makes."""
        return float(np.linalg.norm(self.column(postfix)[:-1]))


def _tamed(apart: np.ndarray, nearness: np.ndarray) -> np.ndarray:
    """A factor for each call, so that no few outweigh the rest. However far a change moves a call, it turns once."""
    factors, differing = np.ones(len(nearness)), np.count_nonzero(apart, axis=1, keepdims=True)
    of_all, of_differing = _MEAN_SHARES[0] / max(len(nearness), 1), _MEAN_SHARES[1] / np.maximum(differing, 1)
    greatest = np.minimum(np.maximum(of_all, of_differing), _GREATEST_SHARE)
    # Few calls cannot all have a small share. Trying would silence them beside the rest, and blow up their terms.
    are_few = 2 * differing < len(nearness)
    greatest = np.maximum(greatest, are_few * _LEAST_MEAN_SHARES / np.maximum(differing, 1))
    for _ in range(_TAMING_PASSES if len(nearness) else 0):
        effects = apart**2 * nearness * factors**2
        shares = effects / (effects.sum(1, keepdims=True) + 1e-300)
        factors /= np.sqrt(np.maximum((shares / greatest).max(0), 1))
    return factors


def _sample(postfix: Postfix, terminals: Sequence[str], episode: Episode, count: int) -> Iterator[np.ndarray]:
    """The priority and the terminals of both pairs, for calls that are spread over a run."""
    instance, rule, program = episode.instance(), Rule(to_text(postfix)), to_program(postfix)
    simulation = Simulation(instance, log=False, holds=can_hold(postfix), objective=episode.objective)
    operations = np.count_nonzero(instance.routes.job <= np.flatnonzero(instance.measured)[-1])
    ranking, limit = Ranking.of(program, simulation.sim), episode.crowd_limit()
    effort = max(operations * max(stage.machines for stage in instance.stages) // (2 * count), 1)
    started = 0.0
    # The kernel pauses by effort, which is greater where queues are long. A stride in operations evens that out.
    while not run_rule(simulation.sim, ranking, limit, np.inf, effort) and simulation.proceed(skip_forced=True):
        if simulation.sim.clock[0]["started"] < started:
            continue
        started += max(operations / (1.1 * count), 1)
        pairs = Decision(simulation).pairs
        table = np.zeros(len(pairs), PAIR)
        table["operation"], table["machine"], table["priority"] = pairs.jobs, pairs.machines, rule.priorities(pairs)
        table["candidate"] = np.where(pairs.can_start, np.arange(len(table)), NOT_YET)
        choice, other, *closest = close_call_of(table, winners := np.empty((2, len(table)), np.int64))
        if choice != other and np.abs(table["priority"]).max() < 1e60:
            beaten = np.flatnonzero(winners[0] != UNBEATEN)
            loser = beaten[simulation.turn % len(beaten)]
            both = np.array([closest, [winners[0, loser], loser]]).T
            yield np.array([table["priority"][both], *(pairs[name][both] for name in terminals)])
