"""Everything that fixes the outcome of a GP run."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from dffl_env import InputError, Objective, Rule, ScenarioMix
from dffl_env.common.checks import check_fields, check_integer, check_list, check_option
from dffl_env.common.errors import error_context, short_repr
from dffl_env.model.objective import TERMS
from dffl_env.rules.formula import Postfix, can_hold, parse
from dffl_env.rules.learning_settings import LearningSettings
from dffl_env.rules.plant_terminals import default_terminals, sample_instances
from dffl_env.rules.reference import Reference, reference_rule
from dffl_env.rules.run_size import RunSize
from dffl_env.scenarios.mix import as_mix
from dffl_env.scenarios.scenario import DEFAULT_SCENARIO, as_scenario
from dffl_env.scenarios.sources import Source, read_source, stored_source

from .terminals import PAPER_TERMINALS, checked_terminals, leaf_formula
from .variation_settings import (
    FUNCTIONS,
    PAPER_RATES,
    PLAIN_RATES,
    TERM_RATES,
    checked_functions,
    checked_rates,
    with_rates,
)

TECHNIQUES = (
    "scaled terms",
    "fresh seeds",
    "long window",
    "racing",
    "distinct decisions",
    "early stop",
    "short runs first",
    "pooled terms",
    "bred terms",
)
"""The parts of the modern method that `without` can switch off, to measure what each is worth."""
ALPHA_TERMS = ("flow", "tardiness")

_PRESETS: dict[str, dict[str, Any]] = {
    "modern": {},
    "paper": {
        "population": 100,
        "generations": 200,
        "terminals": PAPER_TERMINALS,
        "max_nodes": 200,
    },
}
_PARETO: dict[str, Any] = {"generations": 20}
LONGEST_RUN = 12_000  # operations of a training run
_TUNING_WORK, _MOST_USUAL_ROUNDS = 4_200_000, 3000  # about as long as a default run of `dffl train`
_USUAL_NODES, _MOST_NODES = 60, 400
_RANGES = {
    "population": (8, 100_000),
    "generations": (1, 1_000_000),
    "runs": (1, 1000),
    "seed": (0, 2**63 - 1),
    "validation_seeds": (1, 100_000),
}


@dataclass(frozen=True, kw_only=True)
class Settings(LearningSettings):
    """What a search does. `Settings.preset` gives each method's defaults.

    `None` stands for a default that follows from the other settings.

    Args:
        method: "modern", or "paper" for the paper's GP.
        scenarios: The lines to train on, as scenarios, names, TOML files or functions `(seed, split) -> Instance`.
            Each counts equally. Or lists of instances by split, as in `{"train": [...], "validation": [...]}`.
        alpha: Short for the objective `alpha*flow + (1 - alpha)*tardiness`. With neither, it is the scenarios' own
            objective, or else 0.5.
        objective: In place of `alpha`, an `Objective` or its text, such as "flow + 100*late".
        population: The number of rules in a generation.
        generations: The number of generations in a run.
        runs: The number of independent runs, of which the best four rules are kept.
        seed: Fixes the whole search.
        terminals: The leaves of new formulas: terminals' names, or formulas such as "TTD/RT". By default they are the
            terminals that do not read the clock; a terminal of plants or routes is among them only if a scenario has
            the feature that it measures.
        max_nodes: The most numbers, terminals and operators that a formula may have. By default it is 60, or as many as
            the longest of `start_from` has.
        tuning_rounds: The number of rounds, of 49 runs each, in which the best rule's terms are bred and tuned. By
            default they take a few minutes: 350 on the default line, and fewer where runs take longer.
        validation_seeds: The number of validation instances of each scenario that pick the best rule. A validation
            list is played whole.
        pareto: Two terms of an objective, such as ("flow", "late"), whose trade-off is sought. True stands for flow
            and tardiness.
        start_from: Formulas from which the first population is bred.
        without: Parts of the modern method to switch off, such as "racing".
        holds: Whether the default terminals include `GAP`, `LAG` and `TTS`, which make holding rules.
        mix: In place of `scenarios`, a `ScenarioMix`, its TOML file or "wide". Each of its lines has its own
            objective, unless `alpha` or `objective` is given.
        extra_terminals: More leaves, which are added to `terminals`.
        functions: Any of `+ - * /`, `min`, `max`, `abs`, `neg`, `exp`, `log`, `sqrt` and `if`. By default they are
            `+ - * /`, and in the modern method `min` and `max` too.
        rates: By operator, the share of the children that it breeds, such as `{"crossover": 0.9}`. The other operators
            share the rest in their usual proportions.
        tournament: The number of rules of which the best becomes a parent. By default it is 7, and 4 for the paper.
        elites: The number of best rules that are kept as they are. By default it is 2% of all, and 4 for the paper.
    """

    method: str = "modern"
    scenarios: Any = (DEFAULT_SCENARIO,)
    alpha: float | None = None
    objective: Objective | str | None = None
    population: int = 200
    generations: int = 10
    runs: int = 1
    seed: int = 0
    terminals: Any = None
    max_nodes: Any = None
    tuning_rounds: Any = None
    validation_seeds: int = 200
    pareto: bool | Sequence[str] = False
    start_from: Sequence[str] = ()
    without: Sequence[str] = ()
    holds: bool = field(default=True, compare=False)
    mix: Any = None
    extra_terminals: Sequence[str] = field(default=(), compare=False)
    functions: Sequence[str] | None = None
    rates: Mapping[str, float] | None = field(default=None, hash=False)
    tournament: int | None = None
    elites: int | None = None

    @staticmethod
    def preset(name: str = "modern", **changes: Any) -> "Settings":
        """A method's default settings, with some changed.

        Args:
            name: "modern" or "paper".
            changes: Values for any other fields.
        """
        check_fields(changes, (), [each.name for each in fields(Settings) if each.name != "method"])
        values = _PRESETS[check_option(name, "preset", _PRESETS)] | (_PARETO if changes.get("pareto") else {})
        return Settings(method=name, **values | changes)

    def __post_init__(self) -> None:
        check_option(self.method, "preset", _PRESETS)
        scenarios = self._sources(self.scenarios)
        mix = None if self.mix is None else as_mix(self.mix)
        self._check_objective(scenarios)
        checked: dict[str, Any] = {name: check_integer(getattr(self, name), name, *_RANGES[name]) for name in _RANGES}
        checked |= {
            "scenarios": scenarios,
            "mix": mix,
            "terminals": self._checked_terminals(mix or scenarios),
            "pareto": _checked_pareto(self.pareto),
            "start_from": tuple(Rule(formula).formula for formula in check_list(self.start_from, "start_from", 100)),
            "without": tuple(check_option(n, "technique", TECHNIQUES) for n in check_list(self.without, "without", 99)),
        }
        fitting = min(max([_USUAL_NODES, *(len(parse(formula)) for formula in checked["start_from"])]), _MOST_NODES)
        nodes = fitting if self.max_nodes is None else self.max_nodes
        checked["max_nodes"] = check_integer(nodes, "max_nodes", 3, _MOST_NODES)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if not self.scenarios or not self.terminals:
            raise InputError("evolution needs at least one scenario and one terminal")
        rounds = self._usual_rounds() if self.tuning_rounds is None else self.tuning_rounds
        object.__setattr__(self, "tuning_rounds", check_integer(rounds, "tuning_rounds", 0, 100_000))
        if self.method == "paper" and (self.pareto or self.start_from or self.without or self.mix):
            raise InputError("pareto, start_from, without and mix belong to the modern preset")
        if self.mix and (self.pareto or self.scenarios != (as_scenario(DEFAULT_SCENARIO),)):
            raise InputError("a mix takes the place of scenarios, and cannot go with pareto")
        if not self.holds and any(can_hold(each) for each in (self.tokens, *map(parse, self.start_from))):
            raise InputError("holding is off, and yet the terminals or start_from have GAP, LAG or TTS")
        for name in ("start_from", "terminals"):
            for formula in getattr(self, name):
                if (nodes := len(parse(formula))) > self.max_nodes:
                    raise InputError(
                        f"{name}: {short_repr(formula)} has {nodes} nodes, and max_nodes is {self.max_nodes}"
                    )
        if self.pareto and (self.runs > 1 or self.tuning_rounds):
            raise InputError("pareto takes one run and no tuning: leave out runs and tuning_rounds")
        self._check_variation()

    def _usual_rounds(self) -> int:
        """As many as take about as long as those of the default line."""
        if self.pareto or self.method == "paper":
            return 0
        size = RunSize.of(self.mix or self.scenarios)
        work = len(self.scenarios) * min(size.operations, LONGEST_RUN) * size.effort
        return min(math.ceil(_TUNING_WORK / work / 10) * 10, _MOST_USUAL_ROUNDS)

    def _check_variation(self) -> None:
        checks: dict[str, Any] = {
            "functions": checked_functions,
            "rates": lambda rates: checked_rates(rates, self._usual_rates) or None,
            "tournament": lambda size: check_integer(size, "tournament", 1, self.population),
            "elites": lambda count: check_integer(count, "elites", 0, self.population - 1),
        }
        for name, check in checks.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check(getattr(self, name)))
        if self.method == "modern" and not {"+", "-", "*"} <= {*self.function_set}:
            raise InputError(
                "the modern preset builds weighted sums, so it needs + - and *; the paper's takes any functions"
            )
        if self.pareto and (self.tournament, self.elites) != (None, None):
            raise InputError("pareto has a selection of its own: leave out tournament and elites")

    def _checked_terminals(self, lines: Sequence[Source] | ScenarioMix) -> tuple[str, ...]:
        extra = checked_terminals(self.extra_terminals, "extra_terminals")
        if self.terminals is not None:
            return checked_terminals([*check_list(self.terminals, "terminals", 99), *extra], "terminals")
        return checked_terminals(default_terminals(lines, self.holds) + extra, "terminals")

    @property
    def _usual_rates(self) -> Mapping[str, float]:
        if self.method == "paper":
            return PAPER_RATES
        return PLAIN_RATES | TERM_RATES if self.uses("scaled terms") else PLAIN_RATES

    @property
    def operator_weights(self) -> Mapping[str, float]:
        """How often each operator breeds a child, relative to the others."""
        return with_rates(self._usual_rates, self.rates or {})

    @property
    def function_set(self) -> Sequence[str]:
        """The functions, whether `functions` or the method gave them."""
        return self.functions or FUNCTIONS[self.method]

    @property
    def tokens(self) -> Postfix:
        """All that the terminals are made of."""
        return tuple(token for leaf in self.terminals for token in leaf_formula(leaf))

    @property
    def _reference(self) -> Reference:
        return reference_rule(sample_instances(self.mix or self.scenarios), self.minimised)

    @property
    def pareto_terms(self) -> tuple[str, ...]:
        """The two terms whose trade-off is sought, or none."""
        return ALPHA_TERMS * self.pareto if isinstance(self.pareto, bool) else tuple(self.pareto)

    @property
    def terms(self) -> tuple[str, ...]:
        """The terms that the search looks at: those of the trade-off and of the objective."""
        return tuple(dict.fromkeys([*self.pareto_terms, *self.minimised.factors]))

    @property
    def reads_the_clock(self) -> bool:
        """Whether a terminal lets rules read the clock, and so learn when the measured jobs come."""
        return not {"RD", "DD", "NOW"}.isdisjoint(self.tokens)

    def uses(self, technique: str) -> bool:
        """Whether a part of the modern method is on.

        Args:
            technique: Its name, such as "racing".
        """
        return check_option(technique, "technique", TECHNIQUES) not in self.without

    def to_dict(self) -> dict[str, Any]:
        """The fields as JSON values. `objective` is left out where `alpha` stands for it."""
        values = super().to_dict() | {"scenarios": [] if self.mix else list(map(stored_source, self.scenarios))}
        del values["extra_terminals"]  # they are among the terminals
        return values

    @staticmethod
    def from_dict(document: Any) -> "Settings":
        """Settings from their JSON values.

        Args:
            document: What `to_dict` gave.
        """
        values = dict(check_fields(document, ("scenarios",), [each.name for each in fields(Settings)]))
        scenarios = list(map(read_source, check_list(values["scenarios"], "scenarios", 100)))
        values["scenarios"] = [DEFAULT_SCENARIO] if "mix" in values else scenarios
        return Settings._from_stored(values, scenarios)


def _checked_pareto(pareto: Any) -> bool | tuple[str, ...]:
    if not isinstance(pareto, str | list | tuple) or not pareto:
        return bool(pareto)
    with error_context("pareto"):
        names = pareto.replace(",", " ").split() if isinstance(pareto, str) else pareto
        terms = tuple(check_option(str(name).lower(), "term", TERMS) for name in names)
        if len(terms) != 2 or terms[0] == terms[1]:
            raise InputError(f"expected two different terms, such as flow,late, not {short_repr(pareto)}")
    return terms == ALPHA_TERMS or terms
