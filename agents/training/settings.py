"""Everything that fixes the outcome of a training run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from dffl_env import InputError, Objective, Rule
from dffl_env.common.checks import (
    check_fields,
    check_integer,
    check_list,
    check_name,
    check_number,
    check_option,
)
from dffl_env.envs.arguments import DEFAULT_FORMULAS
from dffl_env.envs.features import names_of
from dffl_env.kernel_api import Terminal
from dffl_env.rules.formula import can_hold
from dffl_env.rules.learning_settings import LearningSettings
from dffl_env.rules.plant_terminals import default_terminals, sample_instances, terminals_for
from dffl_env.rules.reference import MWKR, SST, TWO_PT_WINQ_NPT, Reference, has_changeovers, reference_rule
from dffl_env.rules.run_size import RunSize
from dffl_env.scenarios.mix import ScenarioMix, as_mix
from dffl_env.scenarios.scenario import DEFAULT_SCENARIO, Scenario, as_scenario
from dffl_env.scenarios.sources import Source, read_source, stored_source

from ..policies.policy import MAX_RULES, SHORT_REACH, check_pair_features

_SCORER: dict[str, Any] = {
    "width": 16,
    "learning_rate": 0.03,
    "entropy": 0.02,
    "horizon": 2000.0,
    "setup_charge": 0.0,
    "trace_time": 40.0,
}
_WORK = {"ppo": 60_000_000, "ppo-imitate": 10_000_000}  # steps on the default line
_ROUNDS, _LONG_REACH = 8, 0.75
_SHOP_FEATURES = ("NIQ", "WIQ", "IDLE", "MACH", "STAGE", "WIP", "UPQ", "DOWNQ")
# The queues of a mix's lines differ a hundredfold, and the terminals themselves are clipped.
_LOGARITHMS = {
    "features": (
        *("log(1 + AGE/MPT)", "log(1 + max(0, SLACK)/MPT)", "log(1 + max(0, -SLACK)/MPT)"),
        *("log(PT/MPT)", "log(1 + WAIT/MPT)"),
    ),
    "shop_features": ("log(1 + NIQ/MACH)", "log(1 + WIP)", "log(0.02 + MST/MPT)"),
}
_SELECTOR: dict[str, Any] = {
    "steps": 1_000_000,
    "checkpoint_steps": 125_000,
    "features": ("PT", "ST", "RT", "SLACK", "WINQ"),
    "rules": DEFAULT_FORMULAS,
    "width": 32,
    "learning_rate": 0.004,
    "entropy": 0.01,
    "trace_time": 2.0,
}
_JOB_SHOP_RULES = (TWO_PT_WINQ_NPT.formula, "PT + NLOAD", "PT/W", "RT", MWKR.formula, "-ROPS", "DD", "SLACK/RT")
DEFAULTS = {
    "ppo": _SCORER,
    "ppo-imitate": _SCORER | {"learning_rate": 0.004, "imitation_steps": 200_000},
    "ppo-select": _SELECTOR,
    "dqn-select": {name: value for name, value in _SELECTOR.items() if name != "entropy"} | {"learning_rate": 0.001},
}
"""The settings that depend on the algorithm. It takes no others of their kind."""

_INTEGERS = {
    "seed": (0, 2**63 - 1),
    "steps": (1, 10**12),
    "checkpoint_steps": (1, 10**12),
    "imitation_steps": (100, 20_000_000),
    "validation_seeds": (1, 10_000),
    "width": (1, 512),
}
_NUMBERS = {
    "setup_charge": (0.0, 1e4),
    "learning_rate": (1e-9, 1.0),
    "entropy": (0.0, 10.0),
    "horizon": (0.1, 1e4),
    "trace_time": (0.01, 1e4),
    "reach": (0.0, 100.0),
}


@dataclass(frozen=True, kw_only=True)
class Settings(LearningSettings):
    """Everything that fixes the outcome of a training run.

    `None` stands for the algorithm's default. Times are in mean operation times, so they suit any unit.

    Args:
        algo: "ppo", "ppo-imitate", "ppo-select" or "dqn-select".
        scenario: A name, a TOML file, a `Scenario` or a function `(seed, split) -> Instance`. For "ppo" and
            "ppo-imitate", a list of them counts each equally. Or lists of instances by split, as in
            `{"train": [...], "validation": [...]}`.
        alpha: Short for the objective `alpha*flow + (1 - alpha)*tardiness`. With neither, it is the scenario's own
            objective, or else 0.5.
        objective: In place of `alpha`, an `Objective` or its text, such as "flow + 100*late".
        seed: Fixes the result on one machine.
        steps: The decisions to learn from, rounded up to whole updates. By default "ppo" takes 60 million on the
            default line and "ppo-imitate" 10, or fewer where decisions take longer. The selecting algorithms take 1.
        checkpoint_steps: The length of a round, by default an eighth of the steps, and 125,000 for selecting.
        imitation_steps: The teacher's decisions that `ppo-imitate` copies, by default 200,000.
        validation_seeds: The number of instances that score each round's policy. A validation list is played whole.
        features: The terminals or formulas that describe a candidate. By default they are the terminals of
            `dffl evolve`, on a mix with the logarithms of a few. For the selecting algorithms they are `PT`, `ST`,
            `RT`, `SLACK`, `WINQ` and any of a plant.
        shop_features: The terminals that describe the stage and the line.
        rules: The formulas that the selecting algorithms pick from. By default they are eight that suit the line.
        width: The units in each of two layers: 16, or 32 for selecting.
        learning_rate: At the start: 0.03 for "ppo", 0.001 for DQN, and else 0.004. It falls steadily to nearly 0.
        entropy: PPO's bonus for exploring. The scoring network adds it to the 0.28 of its close calls in which it first
            tries the rival, and by default it is 0.02. For "ppo-select" it is the usual factor, by default 0.01.
        horizon: For "ppo" and "ppo-imitate": a cost this far ahead counts 1/e. By default it is 2,000.
        setup_charge: For those two: an extra cost of setup time in training, in jobs kept waiting for as long. It
            makes up for a short `horizon`, and is 0 by default.
        trace_time: How long a choice is credited with real costs, before the critic takes over: 40, or 2 for selecting.
        reach: For "ppo" and "ppo-imitate": the longest wait that a policy considers, beyond two mean setups. By default
            it is 0.25. Without changeovers it is 0.75 on job shops and 0 on flow lines, and it is 0 on a mix.
        holds: Whether the default features of "ppo" and "ppo-imitate" include `GAP` and `LAG`. With one of those or
            `TTS` among its features, a policy scores pairs and may hold.
        mix: In place of `scenario`, a `ScenarioMix`, its TOML file or "wide". Each of its lines has its own objective,
            unless `alpha` or `objective` is given.
    """

    algo: str = "ppo"
    scenario: Any = DEFAULT_SCENARIO
    alpha: float | None = None
    objective: Objective | str | None = None
    seed: int = 0
    steps: Any = None
    checkpoint_steps: Any = None
    imitation_steps: Any = None
    validation_seeds: int = 100
    features: Any = None
    shop_features: Any = None
    rules: Any = None
    width: Any = None
    learning_rate: Any = None
    entropy: Any = None
    horizon: Any = None
    setup_charge: Any = None
    trace_time: Any = None
    reach: Any = None
    holds: bool = field(default=True, compare=False)
    mix: Any = None

    def __post_init__(self) -> None:
        defaults = DEFAULTS[check_option(self.algo, "algo", DEFAULTS)]
        scenarios = self._sources(DEFAULT_SCENARIO if self.scenario is None else self.scenario)
        values = {name: value for name, value in vars(self).items() if value is not None}
        values = {each.name: each.default for each in fields(self) if each.default is not None} | defaults | values
        for name in ("imitation_steps", "rules", "entropy", "horizon", "setup_charge", "reach"):
            if name in values and name not in defaults and (name != "reach" or "rules" in defaults):
                raise InputError(f"{name} is no setting of {self.algo}")
        values |= {name: check_integer(values[name], name, *span) for name, span in _INTEGERS.items() if name in values}
        values |= {name: check_number(values[name], name, *span) for name, span in _NUMBERS.items() if name in values}
        if not scenarios or (scenarios[1:] and "rules" in values):
            raise InputError(f"{self.algo} needs {'one scenario' if scenarios else 'a scenario'}")
        values["scenario"] = scenarios if scenarios[1:] else scenarios[0]
        if self.mix is not None:
            if "rules" in values or scenarios != (as_scenario(DEFAULT_SCENARIO),):
                raise InputError("a mix takes the place of the scenario, and is for ppo and ppo-imitate")
            values["mix"] = as_mix(self.mix)
        lines = values.get("mix") or scenarios
        if "rules" in values and self.rules is None and reference_rule(sample_instances(lines)) != SST:
            values["rules"] = _JOB_SHOP_RULES
        if self.features is None or self.shop_features is None:
            usual = self._usual_features(lines, values.get("features", ()))
            values |= {name: names for name, names in usual.items() if getattr(self, name) is None}
        values |= {name: names_of(values[name], name) for name in ("features", "shop_features")}
        if "rules" not in values:
            if self.steps is None:
                values["steps"] = int(max(round(_WORK[self.algo] / RunSize.of(lines).effort, -6), 1e6))
            values.setdefault("checkpoint_steps", math.ceil(values["steps"] / _ROUNDS))
            if self.reach is None:
                values["reach"] = _usual_reach(lines)
        if "rules" in values:
            listed = check_list(values["rules"], "rules", MAX_RULES)
            values["rules"] = tuple(Rule(check_name(rule, "each of the rules")).formula for rule in listed)
            if len(listed) < 2:
                raise InputError("rules needs at least two formulas to choose from")
        for name, value in values.items():
            object.__setattr__(self, name, value)
        self._check_objective(scenarios)

        if self.on_pairs:
            check_pair_features(self.features)
        if self.on_pairs and not self.holds:
            raise InputError("holding is off, and yet the features have GAP, LAG or TTS")
        if any(Rule(rule).holds for rule in self.rules or ()):
            raise InputError(f"{self.algo} picks among rules that do not hold, so leave out GAP, LAG and TTS")

    def _usual_features(self, lines: Sequence[Source] | ScenarioMix, of_selector: Sequence[str]) -> dict[str, Any]:
        if "rules" in DEFAULTS[self.algo]:
            return {"features": terminals_for(lines, of_selector), "shop_features": _SHOP_FEATURES}
        terminals = default_terminals(lines, self.holds)
        own = tuple(name for name in terminals if Terminal[name] < Terminal.NIQ)
        usual = {"features": own, "shop_features": tuple(name for name in terminals if name not in own)}
        return {name: each + _LOGARITHMS[name] * (self.mix is not None) for name, each in usual.items()}

    @property
    def on_pairs(self) -> bool:
        """Whether the policy scores pairs, and may hold."""
        return self.rules is None and can_hold(self.features)

    @property
    def scenarios(self) -> tuple[Source, ...]:
        """The one scenario, or the several."""
        return self.scenario if isinstance(self.scenario, tuple) else (self.scenario,)

    @property
    def lines(self) -> Sequence[Source] | ScenarioMix:
        """What it learns on."""
        return self.mix or self.scenarios

    @property
    def lines_differ(self) -> bool:
        """Whether it learns on anything but one `Scenario`, so that a few instances may not show all that varies."""
        return self.mix is not None or not isinstance(self.scenario, Scenario)

    def line(self, seed: int, split: str) -> tuple[Source, Objective]:
        """The scenario and the objective, which on several lines change with the seed.

        Args:
            seed: Picks one of the lines.
            split: "train" or "validation".
        """
        if self.mix is None:
            return self.scenarios[seed % len(self.scenarios)], self.minimised
        scenario, own = self.mix.draw(seed, split)
        return scenario, own if self.objective_varies else self.minimised

    @property
    def _reference(self) -> Reference:
        return reference_rule(sample_instances(self.lines), self.minimised)

    def to_dict(self) -> dict[str, Any]:
        """The settings as plain values, as a checkpoint stores them."""
        stored = [*map(stored_source, self.scenarios)]
        values = super().to_dict() | {"scenario": stored if stored[1:] else stored[0]}
        return {name: value for name, value in values.items() if value is not None}

    @staticmethod
    def from_dict(document: Any) -> "Settings":
        """Settings from plain values.

        Args:
            document: What `to_dict` returned.
        """
        values = dict(check_fields(document, ("scenario",), [each.name for each in fields(Settings)]))
        stored = values["scenario"]
        values["scenario"] = [*map(read_source, stored if isinstance(stored, list) else [stored])]
        if values.get("rules"):  # earlier releases stored these for the selecting algorithms too
            values |= {"horizon": None, "setup_charge": None}
        else:
            values.setdefault("reach", SHORT_REACH)
        return Settings._from_stored(values, values["scenario"])


def _usual_reach(lines: Sequence[Source] | ScenarioMix) -> float:
    """On a flow line without changeovers, a policy that may wait for a job learns much worse than one that may not."""
    if reference_rule(sample_instances(lines)) != SST:
        return _LONG_REACH
    may_wait = not isinstance(lines, ScenarioMix) and any(map(has_changeovers, sample_instances(lines)))
    return SHORT_REACH if may_wait else 0.0
