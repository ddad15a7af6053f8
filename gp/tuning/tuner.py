"""Tunes a sum of terms in seasons. After each, the weakest terms go and new ones are bred."""

import math
import random
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain, islice

import numpy as np

from dffl_env.kernel_api import derive_key
from dffl_env.rules.formula import Postfix, terminals_of

from ..fitness.episodes import Episode
from ..fitness.scoring import Scorer
from .breeding import Breeder
from .close_calls import CloseCalls
from .strategy import Strategy
from .term_sum import Term, playable, split
from .trimming import trimmed

_LINES = 7  # of a round
_SAMPLED_LINES = 3
_SEASONS, _LEAST_SEASON = 16, 4
_NEW_TERMS, _NEW_MIX_TERMS, _SCREENED = 12, 8, 2000
# At the start and the end. Wider probes would favour a rule that withstands probing over one that decides well.
_PROBES = (0.65, 0.4)
_ROOM = 1.4  # the sum's length at first, over `max_nodes`
_SHRINKING, _LAST_BREEDING, _SHRUNK = 0.55, 0.8, 0.85  # shares of the rounds


class Tuner:
    """Every round plays new seeds. `each_round` is called after it, with the number of rounds done."""

    def __init__(self, scorer: Scorer, run: int, each_round: Callable[[int], None]) -> None:
        self._scorer, self._settings, self._run, self._each_round = scorer, scorer.settings, run, each_round
        self._rounds = self._settings.tuning_rounds
        self._season_length = max(math.ceil(self._rounds / _SEASONS), _LEAST_SEASON)

    def season(self, terms: Sequence[Term], donors: Sequence[Postfix], first: int) -> tuple[list[Term], int]:
        """The terms after the rounds from `first` on, and the number of rounds done then.

        Args:
            terms: The sum so far.
            donors: Rules whose terms it may take over at the start.
            first: The number of rounds done.
        """
        settings, stop = self._settings, min(first + self._season_length, self._rounds)
        rounds = self._scorer.tuning_rounds((stop - first) * _LINES, self._run, "tuning", first)
        calls = self._close_calls(terms, donors, rounds if settings.mix else rounds[:_SAMPLED_LINES]) if terms else ()
        if not calls:
            return list(terms), self._rounds
        rng = random.Random(derive_key("gp", settings.seed, self._run, "season", first))
        breeder = Breeder(settings, calls, rng)
        kept = [term for term in terms if breeder.is_sound(term.formula)] or list(terms)
        kept.sort(key=lambda term: (term.born, -abs(term.weight) * calls.size(term.formula)))
        if first == 0 and settings.uses("pooled terms"):
            donated = [term.formula for donor in donors for term in split(donor)]
            for pool, count in ((breeder.terminals(), len(settings.terminals)), (donated, _NEW_TERMS // 2)):
                kept += [Term(0.0, formula) for formula in breeder.novel(kept, pool, count)]

        probe = float(np.interp(first / self._rounds, [0, 1], _PROBES))
        draws = np.random.default_rng(rng.getrandbits(64))
        strategy = Strategy(kept, calls, self._season_length, probe, draws, bool(settings.mix))
        for number in range(first, stop):
            lines = range((number - first) * _LINES, (number - first + 1) * _LINES)
            fitness = partial(self._scorer.fitness_on_own_rounds, rounds=rounds[lines.start : lines.stop])
            strategy.step(number, lines, fitness)
            self._each_round(number + 1)
        kept = self._trimmed(strategy.terms(), calls, stop)
        kept.sort(key=lambda term: -abs(term.weight) * calls.size(term.formula))
        if stop < _LAST_BREEDING * self._rounds and settings.uses("bred terms"):
            offered, count = breeder.offspring(kept), _NEW_MIX_TERMS if settings.mix else _NEW_TERMS
            if settings.mix:
                offered = strategy.most_promising(kept, [*dict.fromkeys(islice(offered, _SCREENED))])
            kept += [Term(0.0, formula, stop) for formula in breeder.novel(kept, offered, count)]
        return kept, stop

    def _close_calls(
        self, terms: Sequence[Term], donors: Sequence[Postfix], rounds: Sequence[Sequence[Episode]]
    ) -> CloseCalls:
        postfix = playable(terms)
        terminals = terminals_of([*self._settings.tokens, *postfix, *(token for each in donors for token in each)])
        return CloseCalls(postfix, terminals, [*chain(*rounds)], bool(self._settings.mix))

    def _trimmed(self, terms: Sequence[Term], calls: CloseCalls, rounds: int) -> list[Term]:
        """The sum may be longer at first. It shrinks by steps, which leaves what remains time to adapt."""
        settings, done = self._settings, rounds / self._rounds
        room = np.interp(done, [_SHRINKING, _SHRUNK], [_ROOM, 1])
        cuts = all(map(str.isidentifier, settings.terminals))  # a user's own terminal stays whole
        return trimmed(terms, room * settings.max_nodes, calls, done > _SHRINKING, cuts)
