"""Priority rules: agents that are formulas."""

from collections.abc import Mapping

import numpy as np

from ..common.limits import MAX_JOBS
from ..kernel.priorities import holding
from ..kernel.priorities.program import Program, rank_candidates
from ..kernel.state import Sim
from ..simulation.agent import Agent, CompiledAgent, Context, check_agent
from ..simulation.decision import Decision
from ..simulation.pairs import Pairs, answer
from ..simulation.run import play_through
from .formula import can_hold, parse, terminals_of, to_program, to_text
from .variants import GENERAL, variant_for

_EFFORT = 2**25  # to be divided by a formula's size


def run_rule(sim: Sim, program: Program, crowd_limit: int = MAX_JOBS, until: float = np.inf) -> None:
    """Play until then, unless the line comes to hold more jobs than the limit. It holds if the simulation allows it."""
    effort = _EFFORT // (len(program.registers) + 32)
    play_through(holding.run_rule, sim, holding.Ranking.of(program, sim), crowd_limit, until, effort=effort)


class Rule(CompiledAgent):
    """Picks the candidate with the lowest value of a formula. The first wins a tie, and NaN counts as +infinity.

    A formula that reads `GAP`, `LAG` or `TTS` is a holding rule. It ranks all of `Decision.pairs`, and may wait.

    Args:
        formula: Numbers, terminals, `+ - * /`, and the functions `min`, `max`, `abs`, `exp`, `log`, `sqrt` and `if`.
        name: What results call it, by default its formula.

    Attributes:
        holds: Whether it is a holding rule.

    >>> print(Rule("(8 * st) + PT"))
    8*ST + PT
    """

    def __init__(self, formula: str, name: str | None = None) -> None:
        self._set_formula(formula)
        self.name, self.holds = name or self.formula, can_hold(self._postfix)

    def _set_formula(self, formula: str) -> None:
        self._postfix = parse(formula)
        self._program = to_program(self._postfix)
        self.formula = to_text(self._postfix)

    @property
    def terminals(self) -> tuple[str, ...]:
        """The terminals that the formula reads."""
        return terminals_of(self._postfix)

    def priorities(self, decision: Decision | Pairs) -> np.ndarray:
        """The formula's value for each candidate, or for each pair.

        Args:
            decision: The open decision, or its `pairs`.
        """
        if isinstance(decision, Pairs):
            decision = decision._decision
            ranking = holding.Ranking.of(self._program, decision._sim)
            if count := holding.rank_pairs(decision._sim, ranking)[0]:
                return ranking.table.pairs["priority"][:count].copy()
        values = np.empty(decision._count)
        if len(values):
            rank_candidates(decision._sim, self._program.copy(), values)
        return decision._visible(values)

    def act(self, decision: Decision) -> int:
        if self.holds and decision.can_hold:
            count, choice = holding.rank_pairs(decision._sim, holding.Ranking.of(self._program, decision._sim))
            if count:
                return answer(decision, choice)
            return decision._index_of(rank_candidates(decision._sim, self._program.copy(), np.empty(0)))
        return int(np.fmin(self.priorities(decision), np.inf).argmin()) if len(decision) > 1 else 0

    def play(self, sim: Sim) -> None:
        run_rule(sim, self._program)

    def __str__(self) -> str:
        return self.formula

    def __repr__(self) -> str:
        return f"Rule({self.formula!r})"


def as_agent(agent: Agent | str) -> Agent:
    """An agent from a formula, or the agent itself, checked."""
    if isinstance(agent, str):
        return Rule(agent)
    check_agent(agent)
    return agent


class TunedRule(Rule):
    """A general formula, and others for some lines. `reset` picks one, and `variant` then says which."""

    def __init__(self, formulas: Mapping[str, str], name: str) -> None:
        super().__init__(formulas[GENERAL], name)
        self._formulas, self.variant = dict(formulas), GENERAL

    def reset(self, context: Context) -> None:
        variant = variant_for(context, self._formulas)
        if variant != self.variant:
            self.variant = variant
            self._set_formula(self._formulas[variant])
