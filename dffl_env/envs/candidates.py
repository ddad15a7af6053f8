"""`DFFL-v0` and `DFFL-v1`: the action picks a candidate."""

from typing import Any

import numpy as np
from gymnasium import spaces

from ..common.errors import InputError
from ..kernel.observing import stepping
from ..simulation.agent import HOLD
from ..simulation.decision import Decision
from .arguments import CandidateArguments, takes
from .base import LineEnv
from .observer import Observer

Observation = dict[str, np.ndarray]
_PARTS = ("candidates", "shop", "action_mask")


class DFFLEnv(LineEnv):
    """A dynamic flexible flow line, one decision a step.

    `DFFL-v1` is this class with defaults for learning: `split="train"`, `reward="shaped"`, `holds=True` and more
    features.

    ## Actions
    `Discrete(max_candidates)`: the row of the (job, machine) pair to start. A masked action is taken modulo the
    number of valid rows and sets `info["action_was_masked"]`; with `strict=True` it raises instead. With
    `holds=True` there is one more action, the last, which holds. `dffl_env.HOLD` stands for it.

    ## Observations
    - `candidates`: a row of `features` per candidate, in the model's order, padded with zeros. With more candidates
      than rows it holds a shortlist, and `info["hidden_candidates"]` counts the rest.
    - `shop`: the `shop_features`.
    - `action_mask`: 1 for each valid action.

    ## Rewards
    Minus the cost run up since the last decision, so an episode's rewards sum to minus its objective.
    `reward="all_jobs"` also charges for unmeasured jobs, and `reward="shaped"` adds a potential to that: train on it.

    ## End
    It terminates when the last measured job completes. That step's `info` has `objective`, `mean_flow_time`,
    `mean_tardiness` and `arrivals_ran_out`.
    """

    _arguments_class: type[CandidateArguments] = CandidateArguments

    @takes(CandidateArguments)
    def __init__(self, scenario: Any = None, **arguments: Any) -> None:
        given = self._arguments_class(scenario=scenario, **arguments)
        self._observer = observer = Observer(given.features, given.shop_features, given.max_candidates)
        self._view, self._rows, self._strict = observer.view, observer.rows, given.strict
        super().__init__(given, self._rows + bool(given.holds))
        self.features, self.shop_features = observer.features, observer.shop_features
        self.observation_space = self._space(observer, given)
        parts: Any = self.observation_space
        self._blank = tuple(np.zeros(parts[part].shape, parts[part].dtype) for part in _PARTS)

    @staticmethod
    def _space(observer: Observer, given: CandidateArguments) -> spaces.Dict:
        return observer.candidate_space(bool(given.holds), skip_forced=bool(given.skip_forced))

    @property
    def decision(self) -> Decision:
        """The open decision, cut to the rows on show: its indices are the actions."""
        simulation = self._current
        return Decision(simulation, self._view.shown.copy() if simulation.candidates > self._rows else None)

    def action_masks(self) -> np.ndarray:
        """True for each valid action, under the name that sb3-contrib looks for."""
        masks = np.arange(self._action_count) < max(self._current.candidates, 1)
        if self._holds:
            masks[-1] = self.decision.can_hold
        return masks

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin an episode.

        Args:
            seed: Plays the scenario's instance of this seed. Without one, a new instance follows from the last seed.
            options: There are none, and any is refused.
        """
        self._begin(seed, options)
        observation, _, info = self._move(stepping.BEGIN, False)
        self._shaped(0.0)
        return observation, info

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Take the open decision, and go on to the next.

        Args:
            action: The row of the candidate to start, or the action that holds.
        """
        row = self._checked(self._rows if action is HOLD and self._holds else action)
        valid_rows = self._current.candidates or 1
        was_masked = row >= valid_rows if row < self._rows else not self.decision.can_hold
        if was_masked and self._strict:
            valid_rows = min(valid_rows, self._rows)
            raise InputError(f"action {row} is masked: the valid ones are 0 to {valid_rows - 1}")
        is_shaped = self._forecast is not None
        decision = self._kept_decision() if is_shaped else None
        observation, reward, info = self._move(row, was_masked)
        if is_shaped:
            reward = self._shaped(reward, decision, 0 if decision is None else choice_of(decision, row, self._rows))
        return observation, reward, self._ends(info), False, info

    def _move(self, action: int, was_masked: bool) -> tuple[Observation, float, dict[str, Any]]:
        simulation, rows, blank = self._current, self._rows, self._blank
        candidates, shop, mask = blank[0].copy(), blank[1].copy(), blank[2].copy()  # quicker than np.zeros
        reward, count = stepping.step(
            simulation.sim, self._ledger, self._view, action, self._skip_forced, candidates, shop, mask
        )
        simulation.moved(count)
        if self._observer.has_functions:
            self._observer.complete(self.decision, candidates, shop)
        info = {"hidden_candidates": count - rows if count > rows else 0, "action_was_masked": was_masked}
        return {"action_mask": mask, "candidates": candidates, "shop": shop}, reward, info


def choice_of(decision: Decision, action: int, rows: int) -> int:
    """The index in the decision, or `HOLD`, that an action stands for."""
    return HOLD if action == rows and decision.can_hold else action % (len(decision) or 1)
