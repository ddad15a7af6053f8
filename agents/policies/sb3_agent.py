"""Makes an agent of a Stable-Baselines3 model that you trained yourself."""

import copy
import inspect
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from dffl_env import HOLD, Agent, Context, Decision, InputError
from dffl_env.common.errors import short_repr
from dffl_env.envs.observer import Feature, Observer, is_formula, settings_of
from dffl_env.envs.rule_select import labels_of
from dffl_env.kernel_api import HOLD as KERNEL_HOLD
from dffl_env.kernel_api import show_candidates, show_summary
from dffl_env.rules.rule import as_agent
from dffl_env.simulation.agent import ask, holds, prepare

from .sb3_model import env_settings, normalizer_of

_PREDICTING = threading.Lock()  # a model keeps its latest distribution in itself, so threads must take turns


class SB3Agent:
    """A Stable-Baselines3 model as an agent. It sees what its env showed it, and takes its likeliest action.

    A model knows its env's terminals and formulas, also once it is saved and loaded. So pass an argument only where
    the env had functions or agent objects. One that differs from the env's is refused, and so is a model that was
    trained behind a wrapper that changes observations or actions: `dffl_env.EnvPolicy` plays those. A recurrent model
    keeps its state through each run.

    Args:
        model: One with `Dict` observations is taken to come from `DFFL-v1` or `-v0`, and one with a `Box` from
            `DFFLRuleSelect-v1` or `-v0`.
        features: The env's `features`.
        shop_features: The env's `shop_features`.
        agents: The `agents` of an env that selects rules.
        normalizer: The `VecNormalize` that you trained through, if the model no longer has it as its env.
    """

    def __init__(
        self,
        model: Any,
        *,
        features: Sequence[Feature] | None = None,
        shop_features: Sequence[Feature] | None = None,
        agents: Sequence[Agent | str] | None = None,
        normalizer: Any = None,
    ) -> None:
        if not hasattr(model, "predict") or not isinstance(getattr(model, "action_space", None), spaces.Discrete):
            raise InputError(f"expected a Stable-Baselines3 model with Discrete actions, not {short_repr(model)}")
        known, actions = env_settings(model), int(model.action_space.n)
        self.name, self._model, self._normalizer = type(model).__name__, model, normalizer_of(model, normalizer, known)
        if hasattr(getattr(model, "policy", None), "lstm_actor") and not known.get("skip_forced", True):
            raise InputError(
                "the recurrent model's env had skip_forced=False, but an agent is not shown forced decisions, "
                "so its state would differ; dffl_env.EnvPolicy scores a model in its own env"
            )
        self._takes_masks = "action_masks" in inspect.signature(model.predict).parameters
        shown = _argument("features", features, known), _argument("shop_features", shop_features, known)
        self._agents: tuple[Agent, ...] = ()
        self._space: Any
        if "agents" in known:
            self._agents = tuple(map(as_agent, _argument("agents", agents or None, known)))
            self.holds = known["holds"] and any(map(holds, self._agents))
            self._observer = Observer(*shown, 1)
            self._space = self._observer.summary_space(agents=labels_of(self._agents))
        elif agents is None:
            rows = model.observation_space["candidates"].shape[0]
            self.holds, self._observer = actions == rows + 1, Observer(*shown, rows)
            self._space = self._observer.candidate_space(self.holds)
        else:
            raise InputError("agents is for a model of DFFLRuleSelect-v0, and this one has Dict observations")
        self._agents_by_run = [self._agents]
        self._states: dict[int, Any] = {}  # by run, once it has begun; None unless the model is recurrent
        self._refuse_a_mismatch(known)

    def reset(self, context: Context) -> None:
        """Reset the model's recurrent state, and the agents that it picks from, if it has any.

        Args:
            context: What an agent is told before a run.
        """
        self.reset_many([context])

    def reset_many(self, contexts: Sequence[Context]) -> None:
        """`reset` for runs that are played together. Each gets its own copy of the agents that the model picks from.

        Args:
            contexts: One for each run.
        """
        self._states = {}
        self._agents_by_run = [self._agents, *(copy.deepcopy(self._agents) for _ in contexts[1:])]
        for agents, context in zip(self._agents_by_run, contexts, strict=True):
            for agent in agents:
                prepare(agent, context)

    def act(self, decision: Decision) -> int:
        """The index of the candidate that the model picks, or `HOLD`.

        Args:
            decision: The open decision.
        """
        # An env passes over forced decisions too, except an episode's first.
        is_skipped = len(decision) <= 1 and not decision.can_hold and decision.run in self._states
        return 0 if is_skipped else self._choose([decision], [self._agents])[0]

    def act_many(self, decisions: Sequence[Decision]) -> list[int]:
        """`act` for the open decisions of several runs, with one call of the network.

        Args:
            decisions: One of each run.
        """
        by_run = self._agents_by_run
        runs = (decision.run if len(by_run) > 1 else 0 for decision in decisions)
        return self._choose(decisions, [by_run[run] for run in runs]) if decisions else []

    def __deepcopy__(self, memo: dict[int, Any]) -> "SB3Agent":
        """Each run gets a copy of its agent. Copies share the model, which is large and holds open files."""
        twin = copy.copy(self)
        twin._observer, twin._agents, twin._states = copy.deepcopy((self._observer, self._agents, self._states), memo)
        twin._agents_by_run = [twin._agents]
        return twin

    def _refuse_a_mismatch(self, known: dict[str, Any]) -> None:
        for name, given in settings_of(self._space).items():
            if tuple(known[name]) != given:
                raise InputError(f"the model's env had the {name} {list(known[name])}, not {list(given)}")
        actions = spaces.Discrete(len(self._agents) or self._observer.rows + self.holds)
        for own, theirs in ((self._space, self._model.observation_space), (actions, self._model.action_space)):
            if own != theirs:
                raise InputError(
                    f"a wrapper has changed the model's space from {own} to {theirs}; "
                    "dffl_env.EnvPolicy scores a model in its own env"
                )

    def _choose(self, decisions: Sequence[Decision], agents: Sequence[Sequence[Agent]]) -> list[int]:
        return self._ask_agents(decisions, agents) if self._agents else self._pick_rows(decisions)

    def _ask_agents(self, decisions: Sequence[Decision], agents: Sequence[Sequence[Agent]]) -> list[int]:
        observer, summaries = self._observer, np.zeros((len(decisions), *self._space.shape), np.float32)
        for decision, summary in zip(decisions, summaries, strict=True):
            show_summary(decision._sim, observer.view, summary)
            if observer.has_functions:
                observer.complete_summary(decision, summary)
        picked = zip(decisions, agents, self._predict(decisions, summaries, None), strict=True)
        choices = (ask(own[action], each) if len(each) else 0 for each, own, action in picked)
        return [HOLD if choice == KERNEL_HOLD else choice for choice in choices]

    def _pick_rows(self, decisions: Sequence[Decision]) -> list[int]:
        observer, view, rows = self._observer, self._observer.view, self._observer.rows
        batch = {name: np.zeros((len(decisions), *part.shape), part.dtype) for name, part in self._space.items()}
        shortlists: list[Sequence[int]] = []
        for decision, candidates, shop, mask in zip(
            decisions, batch["candidates"], batch["shop"], batch["action_mask"], strict=True
        ):
            show_candidates(decision._sim, view, candidates, shop, mask)
            is_cut = decision._count > rows
            shortlists.append(view.shown.tolist() if is_cut else range(decision._count or 1))
            if observer.has_functions:
                observer.complete(Decision(decision._simulation, view.shown if is_cut else None), candidates, shop)
        masks = batch["action_mask"].astype(bool)
        can_hold: Any = masks[:, rows:].any(axis=1).tolist()
        return [
            # A masked action is taken as the env takes it.
            HOLD if action == rows and may_hold else decision._index_of(shortlist[action % len(shortlist)])
            for decision, shortlist, may_hold, action in zip(
                decisions, shortlists, can_hold, self._predict(decisions, batch, masks), strict=True
            )
        ]

    def _predict(self, decisions: Sequence[Decision], observations: Any, masks: np.ndarray | None) -> list[int]:
        if self._normalizer is not None:
            observations = self._normalizer.normalize_obs(observations)
        runs = [decision.run for decision in decisions]
        extra: dict[str, Any] = {"action_masks": masks} if self._takes_masks else {}
        if (state := _stacked([self._states.get(run) for run in runs])) is not None:
            extra["state"] = state
        with _PREDICTING:
            actions, state = self._model.predict(observations, deterministic=True, **extra)
        if state is not None and len(set(runs)) < len(runs):
            raise InputError("a recurrent model cannot tell these runs apart; give each env an SB3Agent of its own")
        for place, run in enumerate(runs):
            self._states[run] = None if state is None else [part[:, place] for part in state]
        return np.ravel(actions).tolist()


def _stacked(states: Sequence[Any]) -> tuple[np.ndarray, ...] | None:
    """Recurrent states as one batch: each part by layer, run and unit. A run that has none yet starts from zeros."""
    if (sample := next(filter(None, states), None)) is None:
        return None
    filled = (state or [np.zeros_like(part) for part in sample] for state in states)
    return tuple(np.stack(parts, axis=1) for parts in zip(*filled, strict=True))


def _argument(name: str, given: Any, known: dict[str, Any]) -> Any:
    """The one that was given, or else the env's."""
    if given is not None:
        return given
    for each in known[name]:
        if not is_formula(each):
            raise InputError(f"the model's env had {each} among its {name}, which a model cannot keep; pass {name} too")
    return known[name]
