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
from dffl_env.envs.arguments import DEFAULT_FORMULAS
from dffl_env.envs.features import CANDIDATE_FEATURES, SHOP_FEATURES, SUMMARY_FEATURES
from dffl_env.envs.observer import Feature, Observer, is_formula, settings_of
from dffl_env.envs.rule_select import labels_of
from dffl_env.kernel import state
from dffl_env.rules.rule import as_agent
from dffl_env.simulation.agent import ask, holds, prepare

from .views import show_candidates, show_summary

_PREDICTING = threading.Lock()  # a model keeps its latest distribution in itself, so threads must take turns


class SB3Agent:
    """A Stable-Baselines3 model as an agent. It sees what its env showed it, and takes its likeliest action.

    A model knows its env's terminals and formulas, also once it is saved and loaded. So pass an argument only where
    the env had functions or agent objects, or where the model comes from release 0.1. One that differs from the env's
    is refused.

    Args:
        model: One with `Dict` observations is taken to come from `DFFL-v1` or `-v0`, and one with a `Box` from
            `DFFLRuleSelect-v1` or `-v0`.
        features: The env's `features`.
        shop_features: The env's `shop_features`.
        agents: The `agents` of an env that selects rules.
        normalizer: The `VecNormalize` that you trained through, if the model no longer has it as its env. Without its
            statistics the model sees other numbers than it learnt on.
    """

    def __init__(
        self,
        model: Any,
        *,
        features: Sequence[Feature] | None = None,
        shop_features: Sequence[Feature] = SHOP_FEATURES,
        agents: Sequence[Agent | str] | None = None,
        normalizer: Any = None,
    ) -> None:
        if not hasattr(model, "predict") or not isinstance(getattr(model, "action_space", None), spaces.Discrete):
            raise InputError(f"expected a Stable-Baselines3 model with Discrete actions, not {short_repr(model)}")
        if normalizer is None and hasattr(model, "get_vec_normalize_env"):
            normalizer = model.get_vec_normalize_env()
        self.name, self._model, self._normalizer = type(model).__name__, model, normalizer
        self._takes_masks = "action_masks" in inspect.signature(model.predict).parameters
        known, actions = settings_of(model.observation_space), int(model.action_space.n)
        shop = _argument("shop_features", None if shop_features is SHOP_FEATURES else shop_features, known)
        self._agents: tuple[Agent, ...] = ()
        self._space: Any
        if isinstance(model.observation_space, spaces.Dict):
            if agents is not None:
                raise InputError("agents is for a model of DFFLRuleSelect-v0, and this one has Dict observations")
            self.holds = _shapes(model.observation_space).get("candidates", ())[:1] == (actions - 1,)
            rows = _argument("features", features, known, CANDIDATE_FEATURES)
            self._observer = Observer(rows, shop, actions - self.holds)
            self._space = self._observer.candidate_space(self.holds)
        else:
            self._agents = tuple(map(as_agent, _argument("agents", agents or None, known, DEFAULT_FORMULAS)))
            self.holds = known.get("holds", False) and any(map(holds, self._agents))
            self._observer = Observer(_argument("features", features, known, SUMMARY_FEATURES), shop, 1)
            self._space = self._observer.summary_space(agents=labels_of(self._agents))
        self._agents_by_run = [self._agents]
        self._refuse_a_mismatch(known, actions)

    def reset(self, context: Context) -> None:
        """Reset the agents that the model picks from, if it has any.

        Args:
            context: What an agent is told before a run.
        """
        self.reset_many([context])

    def reset_many(self, contexts: Sequence[Context]) -> None:
        """`reset` for runs that are played together. Each gets its own copy of the agents that the model picks from.

        Args:
            contexts: One for each run.
        """
        self._agents_by_run = [self._agents, *(copy.deepcopy(self._agents) for _ in contexts[1:])]
        for agents, context in zip(self._agents_by_run, contexts, strict=True):
            for agent in agents:
                prepare(agent, context)

    def act(self, decision: Decision) -> int:
        """The index of the candidate that the model picks, or `HOLD`.

        Args:
            decision: The open decision.
        """
        return self._choose([decision], [self._agents])[0] if len(decision) > 1 or decision.can_hold else 0

    def act_many(self, decisions: Sequence[Decision]) -> list[int]:
        """`act` for the open decisions of several runs, with one call of the network.

        Args:
            decisions: One of each run.
        """
        by_run = self._agents_by_run
        runs = (getattr(decision, "run", 0) if len(by_run) > 1 else 0 for decision in decisions)
        return self._choose(decisions, [by_run[run] for run in runs]) if decisions else []

    def __deepcopy__(self, memo: dict[int, Any]) -> "SB3Agent":
        """Each run gets a copy of its agent. Copies share the model, which is large and holds open files."""
        twin = copy.copy(self)
        twin._observer, twin._agents = copy.deepcopy((self._observer, self._agents), memo)
        twin._agents_by_run = [twin._agents]
        return twin

    def _refuse_a_mismatch(self, known: dict[str, Any], actions: int) -> None:
        for name, given in settings_of(self._space).items():
            if tuple(known.get(name, given)) != given:
                raise InputError(f"the model's env had the {name} {list(known[name])}, not {list(given)}")
        if (shapes := _shapes(self._model.observation_space)) != _shapes(self._space):
            raise InputError(
                f"the model's observations have the shape {shapes}, but these features "
                f"give {_shapes(self._space)}; pass the features and shop_features that its env had"
            )
        if self._agents and len(self._agents) != actions:
            raise InputError(f"the model has {actions} actions, but there are {len(self._agents)} agents to pick from")

    def _choose(self, decisions: Sequence[Decision], agents: Sequence[Sequence[Agent]]) -> list[int]:
        return self._ask_agents(decisions, agents) if self._agents else self._pick_rows(decisions)

    def _ask_agents(self, decisions: Sequence[Decision], agents: Sequence[Sequence[Agent]]) -> list[int]:
        observer, summaries = self._observer, np.zeros((len(decisions), *self._space.shape), np.float32)
        for decision, summary in zip(decisions, summaries, strict=True):
            show_summary(decision._sim, observer.view, summary)
            if observer.has_functions:
                observer.complete_summary(decision, summary)
        picked = zip(decisions, agents, self._predict(summaries, None), strict=True)
        choices = (ask(own[action], each) if len(each) > 1 or each.can_hold else 0 for each, own, action in picked)
        return [HOLD if choice == state.HOLD else choice for choice in choices]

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
                decisions, shortlists, can_hold, self._predict(batch, masks), strict=True
            )
        ]

    def _predict(self, observations: Any, masks: np.ndarray | None) -> list[int]:
        if self._normalizer is not None:
            observations = self._normalizer.normalize_obs(observations)
        extra = {"action_masks": masks} if self._takes_masks else {}
        with _PREDICTING:
            return np.ravel(self._model.predict(observations, deterministic=True, **extra)[0]).tolist()


def _argument(name: str, given: Any, known: dict[str, Any], default: Sequence[str] = SHOP_FEATURES) -> Any:
    """The one that was given, or else the env's, or else the default of the `-v0` ids."""
    if given is not None:
        return given
    for each in known.get(name, ()):
        if not is_formula(each):
            raise InputError(f"the model's env had {each} among its {name}, which a model cannot keep; pass {name} too")
    return known.get(name, default)


def _shapes(space: Any) -> Any:
    return {name: part.shape for name, part in space.items()} if isinstance(space, spaces.Dict) else space.shape
