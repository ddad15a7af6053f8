"""Trained policies as agents. They need no torch, and depend only on the present state of the line."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from dffl_env import Decision, InputError, Rule
from dffl_env.common.checks import check_fields, check_list, check_name, check_number
from dffl_env.common.errors import error_context
from dffl_env.envs.features import make_view, names_of
from dffl_env.kernel_api import CompiledAgent, Sim, View, answer, play_through
from dffl_env.rules.formula import can_hold

from . import pair_scorer, scorer, selector

MAX_ROWS = 1024
MAX_RULES = 64
SHORT_REACH = 0.25
GATE_ARRAYS = {"gate_in", "gate_bias", "gate_out"}
_EFFORT = 2**16
Weights = TypeVar("Weights", scorer.ScorerWeights, selector.SelectorWeights)


class Policy(CompiledAgent):
    """`record` says how it was trained: the command, the settings with their seed, and the cost."""

    name = "policy"

    def __init__(self, features: Sequence[str], shop_features: Sequence[str], rows: int) -> None:
        self._view = make_view(features, shop_features, rows)
        self.features, self.shop_features = names_of(features), names_of(shop_features, "shop_features")
        self.record: dict[str, Any] = {}

    def _checked(self, kind: type[Weights], arrays: Mapping[str, np.ndarray], **shapes: tuple[int, ...]) -> Weights:
        """Compiled code checks no bounds, so every shape is checked here."""
        with error_context("the arrays"):
            check_fields(arrays, kind._fields)
        for name, shape in shapes.items():
            if arrays[name].shape != shape:
                raise InputError(
                    f"the network does not match its {len(self.features)} features and {len(self.shop_features)} "
                    f"shop_features: the array {name} has the shape {arrays[name].shape}, and needs {shape}"
                )
            if arrays[name].dtype.kind != "f" or not (np.abs(arrays[name]) < 1e30).all():
                raise InputError(f"the array {name} must hold finite floating-point numbers")
        return kind(*(np.array(arrays[name], np.float32, order="C") for name in kind._fields))


class ScoringPolicy(Policy):
    """Scores each candidate that `DFFL-v0` would show, and picks the best. Its `record` says how it was trained.

    With `hold_below`, it holds where it can and no candidate scores that much.
    """

    def __init__(
        self,
        arrays: Mapping[str, np.ndarray],
        features: Sequence[str],
        shop_features: Sequence[str],
        max_candidates: int,
        hold_below: float | None = None,
    ) -> None:
        super().__init__(features, shop_features, max_candidates)
        self.max_candidates, self.holds = len(self._view.shown), hold_below is not None
        self.hold_below = check_number(hold_below, "hold_below", -1e30, 1e30) if self.holds else -np.inf
        row, shop, width = len(self.features), len(self.shop_features), np.size(arrays.get("first_bias", ()))
        if not GATE_ARRAYS & arrays.keys():
            arrays = {
                **arrays,
                "gate_in": np.zeros((shop, 0)),
                "gate_bias": np.zeros(0),
                "gate_out": np.zeros((0, row)),
            }
        gates = np.size(arrays.get("gate_bias", ()))
        self.weights = self._checked(
            scorer.ScorerWeights,
            arrays,
            **dict.fromkeys(("row_mean", "row_scale", "row_out"), (row,)),
            **dict.fromkeys(("shop_mean", "shop_scale"), (shop,)),
            **dict.fromkeys(("first_bias", "second_bias", "second_out"), (width,)),
            **dict.fromkeys(("own", "pooled"), (width, width)),
            row_in=(row, width),
            shop_in=(shop, width),
            gate_in=(shop, gates),
            gate_bias=(gates,),
            gate_out=(gates, row),
        )

    def priorities(self, decision: Decision) -> np.ndarray:
        """Minus each candidate's score, so the lowest wins. Infinite for any that the shortlist leaves out.

        Args:
            decision: The open decision.
        """
        values, (view, weights, scratch, _) = np.full(decision._count, np.inf), self._arguments()
        if len(values):
            scorer.choose(decision._sim, view, weights, scratch, -np.inf)
            values[view.shown[: len(values)]] = -scratch.scores[: len(values)]
        return decision._visible(values)

    def act(self, decision: Decision) -> int:
        if len(decision) <= 1 and not (self.holds and decision.can_hold):
            return 0
        choice = scorer.choose(decision._sim, *self._arguments())
        return answer(decision, choice)

    def play(self, sim: Sim) -> None:
        play_through(scorer.play, sim, *self._arguments(), effort=_EFFORT)

    def _arguments(self) -> tuple[View, scorer.ScorerWeights, scorer.Scratch, float]:
        """With scratch space of their own, so that threads can share the policy."""
        scratch = scorer.Scratch.of(self._view, self.weights)
        return self._view.copy(), self.weights, scratch, self.hold_below


class PairPolicy(ScoringPolicy):
    """Scores the pairs that could start soon, and matches them as a holding rule does.

    `reach` is how long a wait it considers beyond two mean setups, in mean operation times.
    """

    def __init__(
        self,
        arrays: Mapping[str, np.ndarray],
        features: Sequence[str],
        shop_features: Sequence[str],
        max_candidates: int,
        reach: float = SHORT_REACH,
    ) -> None:
        super().__init__(arrays, features, shop_features, max_candidates)
        check_pair_features(self.features)
        self.holds, self.reach = True, check_number(reach, "reach", 0, 100)

    def act(self, decision: Decision) -> int:
        if not decision.can_hold:
            return super().act(decision)
        return answer(decision, pair_scorer.choose(decision._sim, *self._pair_arguments(decision._sim)))

    def play(self, sim: Sim) -> None:
        play_through(pair_scorer.play, sim, *self._pair_arguments(sim), effort=_EFFORT)

    def _pair_arguments(self, sim: Sim) -> tuple[pair_scorer.PairView, scorer.ScorerWeights, scorer.Scratch]:
        scratch = scorer.Scratch.of(self._view, self.weights)
        return pair_scorer.PairView.of(self._view, sim, self.reach), self.weights, scratch


def check_pair_features(features: Sequence[str]) -> None:
    if not can_hold(features):
        raise InputError("a policy on pairs needs GAP, LAG or TTS among its features")


class RulePolicy(Policy):
    """Picks one of its `rules` from what `DFFLRuleSelect-v0` would show, and that rule picks the candidate."""

    def __init__(
        self,
        arrays: Mapping[str, np.ndarray],
        features: Sequence[str],
        shop_features: Sequence[str],
        rules: Sequence[str],
    ) -> None:
        super().__init__(features, shop_features, 1)
        self.rules = tuple(
            Rule(check_name(rule, "each of the rules")) for rule in check_list(rules, "rules", MAX_RULES)
        )
        if not self.rules:
            raise InputError("rules is empty")
        inputs = len(self.shop_features) + 3 * len(self.features)
        first, second = (np.size(arrays.get(name, ())) for name in ("first_bias", "second_bias"))
        self.weights = self._checked(
            selector.SelectorWeights,
            arrays,
            mean=(inputs,),
            scale=(inputs,),
            first=(inputs, first),
            first_bias=(first,),
            second=(first, second),
            second_bias=(second,),
            out=(second, len(self.rules)),
            out_bias=(len(self.rules),),
        )

    def rule_for(self, decision: Decision) -> int:
        """Which of `rules` takes this decision.

        Args:
            decision: The open decision.
        """
        return selector.choose(decision._sim, self._view.copy(), self.weights, selector.Activations.of(self.weights))

    def priorities(self, decision: Decision) -> np.ndarray:
        """Those of the rule that takes this decision.

        Args:
            decision: The open decision.
        """
        return self.rules[self.rule_for(decision)].priorities(decision)

    def act(self, decision: Decision) -> int:
        return self.rules[self.rule_for(decision)].act(decision) if len(decision) > 1 else 0

    def play(self, sim: Sim) -> None:
        programs = tuple(rule._program.copy() for rule in self.rules)
        programs += programs[:1] * (-len(programs) % 8)  # each length of tuple is compiled anew
        layers = selector.Activations.of(self.weights)
        play_through(selector.play, sim, self._view.copy(), self.weights, layers, programs, effort=_EFFORT)
