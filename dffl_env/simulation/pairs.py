"""The choice to wait, as a Python agent sees it."""

from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..common.errors import InputError
from ..kernel import pairs as kernel
from ..kernel import state
from ..kernel.compiling.jit import compiled, untyped_call
from ..kernel.priorities.names import terminal_named
from ..kernel.priorities.pair_terminals import load_pair_terminal
from ..kernel.priorities.terminals import MEMO, NO_OPERATION, Terminal
from ..kernel.state import Sim


class _Hold(Enum):
    HOLD = "HOLD"

    def __repr__(self) -> str:
        return "dffl_env.HOLD"


HOLD: Any = _Hold.HOLD
"""What an agent answers in place of a candidate, to start nothing more at this stage until something happens there."""


class Pairs:
    """Each job that waits at the stage or is bound for it, with each machine that can run it, idle or not.

    `Decision.pairs` gives them. The waiting jobs come first, then those on machines, and then the 32 in transit that
    join soonest. A broken machine is left out, and so is the job that is on one.
    `pairs["GAP"]` has one entry per pair, for any terminal. Where the agent cannot hold, or more than 32 jobs wait,
    the pairs are just the candidates.

    Args:
        decision: The open decision.
    """

    def __init__(self, decision: Any) -> None:
        self._decision, self._table = decision, kernel.PairTable.of(decision._sim)
        self._listed = self._table.pairs[: _list(decision._sim, self._table)]

    def __len__(self) -> int:
        return len(self._listed) or len(self._decision)

    def __getitem__(self, terminal: str) -> np.ndarray:
        code = terminal_named(terminal)
        if not len(self._listed):
            return self._decision[terminal]
        if code >= Terminal.NIQ:
            return np.full(len(self), self._decision[terminal][0])
        _load(self._decision._sim, int(code), self._listed, np.empty(1, MEMO), column := np.empty(len(self)))
        return column

    @property
    def jobs(self) -> np.ndarray:
        """Each pair's job."""
        return self._decision._jobs_of(self._listed["operation"]) if len(self._listed) else self._decision.jobs

    @property
    def operations(self) -> np.ndarray:
        """Each pair's operation, as an index into its job's route."""
        return self._decision._places_of(self._listed["operation"]) if len(self._listed) else self._decision.operations

    @property
    def machines(self) -> np.ndarray:
        """Each pair's machine, numbered within the stage."""
        if not len(self._listed):
            return self._decision.machines
        first = self._decision._sim.stages[self._decision.stage]["first_machine"]
        return self._listed["machine"].astype(np.int64) - int(first)

    @property
    def can_start(self) -> np.ndarray:
        """Whether each pair is a candidate."""
        return self._listed["candidate"] != kernel.NOT_YET if len(self._listed) else np.ones(len(self), bool)

    def match(self, priorities: ArrayLike) -> int:
        """What a holding rule with these values answers: the index of a candidate, or `HOLD`.

        Args:
            priorities: One for each pair. The lowest is taken first, and one that cannot start reserves its job and
                its machine.
        """
        values = np.asarray(priorities, float)
        if values.shape != (len(self),):
            raise InputError(f"there are {len(self)} pairs, and {values.size} priorities")
        if not len(self._listed):
            return int(np.fmin(values, np.inf).argmin())
        ranked = self._listed.copy()
        ranked["priority"] = values
        return answer(self._decision, _match(ranked, self._table))


def answer(decision: Any, choice: int) -> int:
    """The kernel's choice, as an agent gives it."""
    return HOLD if choice == state.HOLD else decision._index_of(choice)


@untyped_call
@compiled
def _list(sim: Sim, table: kernel.PairTable) -> int:
    return kernel.list_pairs(sim, table)[0] if kernel.may_reserve(sim) else 0


@untyped_call
@compiled
def _load(sim: Sim, terminal: int, pairs: np.ndarray, memos: np.ndarray, out: np.ndarray) -> None:
    memos[0].operation = NO_OPERATION
    load_pair_terminal(sim, terminal, pairs, memos[0], out)


@untyped_call
@compiled
def _match(pairs: np.ndarray, table: kernel.PairTable) -> int:
    return kernel.match(pairs, table)
