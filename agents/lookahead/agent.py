"""The agent that plans the deciding stage anew at each decision, and tries the best choices on a copy of the line."""

import numpy as np

from dffl_env import Context, Decision, Objective
from dffl_env.common.checks import check_integer
from dffl_env.kernel_api import CompiledAgent, Sim, answer

from . import choice, on_time
from .parameters import Parameters, as_record, tuned_parameters
from .plan import PRICES, Plan
from .rollout import ROLLOUT_PRICES, Rollouts
from .rollout_rule import RULE_PRICES

MOST_JOBS = 64
_DUE_DATE_TERMS = {"tardiness", "late", "max_tardiness"}


class SequenceLookahead(CompiledAgent):
    """Searches for the cheapest sequence of the jobs that wait at the stage or are on their way to it, and may hold.

    It then tries that plan's choice and its closest rivals on a copy of the stages nearby, and takes the cheapest.
    It plans for the objective that `reset` gives it, and draws no random numbers.

    Args:
        jobs: The most jobs in a plan, up to 64. Where more wait or are on their way, the most deserving are planned.
        width: How many starts are tried on the copy, besides a hold. With 1, the plan alone decides.
    """

    name = "lookahead"
    holds = True

    def __init__(self, *, jobs: int = 12, width: int = 4) -> None:
        self._size, self._objective = check_integer(jobs, "jobs", 1, MOST_JOBS), Objective.of()
        self._width = check_integer(width, "width", 1, 1000)
        self._checks_due_dates = self._is_uncertain = False
        self._use({**tuned_parameters(), **tuned_parameters(rollouts=True)})

    def reset(self, context: Context) -> None:
        """Take the objective, and note whether the line is expected to run as planned.

        Args:
            context: What may be known in advance.
        """
        self._objective = context.objective
        self._checks_due_dates = context.scenario is None and self._objective.factors.keys() <= _DUE_DATE_TERMS
        self._is_uncertain = _is_uncertain(context)

    def priorities(self, decision: Decision) -> np.ndarray:
        """How much each candidate would add to the cost of the best plan. Infinite for a job that it leaves out.

        The candidate that wins the rollouts gets the lowest value.

        Args:
            decision: The open decision.
        """
        if not len(decision):
            return np.empty(0)
        values = np.empty(decision._count)
        chosen = self._choose(decision._sim, False, values)
        values[chosen] = np.nextafter(min(values.min(), 0.0), -np.inf)  # it wins any tie
        return decision._visible(values)

    def act(self, decision: Decision) -> int:
        if len(decision) <= 1 and not decision.can_hold:
            return 0
        return answer(decision, self._choose(decision._sim, decision.can_hold, np.empty(0)))

    def play(self, sim: Sim) -> None:
        if self._checks_due_dates:
            on_time.play(sim, self._plan(sim), self._rollouts(sim))
        else:
            choice.play(sim, self._plan(sim), self._rollouts(sim))

    def _choose(self, sim: Sim, may_hold: bool, regrets: np.ndarray) -> int:
        chosen = choice.choose(sim, self._plan(sim), self._rollouts(sim), may_hold, regrets)
        return on_time.checked(sim, on_time.trial_of(sim), chosen) if self._checks_due_dates else chosen

    def _use(self, parameters: Parameters) -> None:
        self._prices, self._rollout_prices = as_record(parameters, PRICES), as_record(parameters, ROLLOUT_PRICES)
        self._rollout_rule = as_record(parameters, RULE_PRICES)

    def _plan(self, sim: Sim) -> Plan:
        return Plan.of(sim, self._prices, self._objective, self._size)

    def _rollouts(self, sim: Sim) -> Rollouts:
        return Rollouts.of(sim, self._rollout_prices, self._rollout_rule, self._width, self._is_uncertain)


def _is_uncertain(context: Context) -> bool:
    """Whether machines have a repair time, or the scenario has actual times."""
    may_break = any(machine.mean_repair > 0 for stage in context.line.stages for machine in stage.machine_list)
    return may_break or (context.scenario is not None and context.scenario.actual is not None)
