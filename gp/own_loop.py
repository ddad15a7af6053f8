"""For a search of your own with DEAP: the nodes to build trees from, a tree's rule, and a population's fitness."""

import numbers
import random
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from deap import gp as deap_gp

from dffl_env import InputError, Objective, Rule, Scenario, ScenarioMix
from dffl_env.common.checks import check_integer, check_number, check_option
from dffl_env.common.errors import error_context, short_repr
from dffl_env.common.storage import PathLike
from dffl_env.rules.formula import ARITY, Postfix, Token, parse, to_text
from dffl_env.rules.plant_terminals import USUAL_TERMINALS
from dffl_env.scenarios.scenario import DEFAULT_SCENARIO
from dffl_env.scenarios.streams import SPLITS

from .fitness.scoring import Scorer
from .settings import Settings
from .terminals import checked_terminals, leaf_formula
from .trees.arithmetic import OPERATIONS
from .trees.tree import rounded
from .variation_settings import FUNCTIONS, checked_functions

_DEAP_NAMES = {"+": "add", "-": "sub", "*": "mul", "/": "div", "if": "if_positive"}
_OPERATORS = {name: name for name in OPERATIONS} | {name: symbol for symbol, name in _DEAP_NAMES.items()}
_OPERATORS |= {"subtract": "-", "multiply": "*", "protecteddiv": "/", "protected_div": "/", "negative": "neg"}
_OPERATORS |= {"minimum": "min", "maximum": "max", "absolute": "abs"}


def primitive_set(
    terminals: Sequence[str] = USUAL_TERMINALS, functions: Sequence[str] = FUNCTIONS["modern"], *, numbers: bool = True
) -> Any:
    """A DEAP `PrimitiveSet` whose trees `to_rule` and `score` take.

    Args:
        terminals: Terminals' names, or formulas such as "TTD/RT". Each is one leaf.
        functions: Any of `+ - * /`, `min`, `max`, `abs`, `neg`, `exp`, `log`, `sqrt` and `if`.
        numbers: Whether a leaf may also be a number from 0.01 to 100, which is drawn from the global `random`.
    """
    leaves = checked_terminals(terminals, "terminals")
    primitives = deap_gp.PrimitiveSet("rule", len(leaves))
    primitives.renameArguments(**{f"ARG{place}": leaf for place, leaf in enumerate(leaves)})
    for name in checked_functions(functions):
        primitives.addPrimitive(OPERATIONS[name], ARITY[name], _DEAP_NAMES.get(name, name))
    if numbers:
        primitives.addEphemeralConstant("number", _random_number)
    return primitives


def to_rule(tree: Any, names: Mapping[str, str] | None = None) -> Rule:
    """The rule of a DEAP tree, also of one from a primitive set of your own.

    Nodes are known by their names, and mean what they do in a formula: `add`, `sub`, `mul`, `div` or `protectedDiv`,
    the functions of formulas, the terminals, and numbers.

    Args:
        tree: A `deap.gp.PrimitiveTree`.
        names: What your other nodes stand for: a function, as in `{"safe_div": "/"}`, or for a leaf any formula, as in
            `{"ratio": "TTD/RT"}`.
    """
    if not isinstance(tree, list) or not all(isinstance(each, deap_gp.Primitive | deap_gp.Terminal) for each in tree):
        raise InputError(f"expected a DEAP tree, not {short_repr(tree)}")
    stack: list[Postfix] = []
    for node in reversed(tree):
        if node.arity > len(stack):
            raise InputError("the tree is incomplete")
        operands = [token for _ in range(node.arity) for token in stack.pop()]
        stack.append((*operands, _operator(node, names or {})) if node.arity else _leaf(node, names or {}))
    if len(stack) != 1:
        raise InputError("the tree is incomplete")
    return Rule(to_text(stack[0]))


def score(
    population: Iterable[Any],
    scenario: Scenario | PathLike | Sequence[Scenario | PathLike] | ScenarioMix = DEFAULT_SCENARIO,
    *,
    seeds: Iterable[int] = range(3),
    split: str = "train",
    alpha: float | None = None,
    objective: Objective | str | None = None,
    give_up: bool = False,
    names: Mapping[str, str] | None = None,
    workers: int | None = None,
) -> np.ndarray:
    """Each member's fitness: its mean objective over the reference rule's on the same instances. Lower is better.

    The reference is SST, and on job shops without changeovers `2PT_WINQ_NPT`, or MWKR for the makespan.
    As in `evolve`, each instance has its own clock origin and warm-up, so that no rule can learn when the measured jobs
    come. Equal rules are played once.

    Args:
        population: DEAP trees, formulas or rules.
        scenario: A scenario, its name or file; a list of them, which count equally; or a `ScenarioMix`.
        seeds: The instances to play. New ones in each generation keep rules from fitting a few.
        split: "train", "validation" or "test".
        alpha: Short for the objective `alpha*flow + (1 - alpha)*tardiness`.
        objective: What to minimise in place of `alpha`, such as "flow + 100*late". With neither, it is the scenario's.
        give_up: Whether to save time by scoring infinity for a rule whose line holds far more jobs than SST's.
        names: As for `to_rule`.
        workers: The number of threads; by default one for each core. Results never depend on it.

    >>> score(["ST", "2*ST"]).tolist()
    [1.0, 1.0]
    """
    if isinstance(population, str | Rule | deap_gp.PrimitiveTree):
        raise InputError("a population is a list; put a single rule in one")
    listed = scenario if isinstance(scenario, list | tuple) else [scenario]
    lines: dict[str, Any] = {"mix": scenario} if isinstance(scenario, ScenarioMix) else {"scenarios": listed}
    scorer = Scorer(Settings(**lines, alpha=alpha, objective=objective, tuning_rounds=0), workers)
    checked = [check_integer(seed, "a seed") for seed in seeds] if isinstance(seeds, Iterable) else []
    if not checked:
        raise InputError(f"seeds must list at least one seed, as range(3) does, not {short_repr(seeds)}")
    formulas = []
    for place, member in enumerate(population):
        with error_context(f"member {place}"):
            formulas.append(_formula(member, names))
    return scorer.fitness(formulas, scorer.rounds(checked, check_option(split, "split", SPLITS)), give_up)


def _formula(member: Any, names: Mapping[str, str] | None) -> Postfix:
    if isinstance(member, Rule) and hasattr(member, "reset"):
        raise InputError(f"{member.name} picks its formula by the line; pass a formula, or use dffl_lab.compare")
    return parse(
        member if isinstance(member, str) else (member if isinstance(member, Rule) else to_rule(member, names)).formula
    )


def _operator(node: Any, names: Mapping[str, str]) -> Token:
    operator = _OPERATORS.get(str(names.get(node.name, node.name)).lower())
    if operator is None:
        known = " ".join(OPERATIONS)
        raise InputError(f"the primitive {short_repr(node.name)} is unknown; say in names which of {known} it is")
    if node.arity != ARITY[operator]:
        raise InputError(
            f"the primitive {short_repr(node.name)} has {node.arity} operands, and {operator} takes {ARITY[operator]}"
        )
    return operator


def _leaf(node: Any, names: Mapping[str, str]) -> Postfix:
    if isinstance(node.value, numbers.Real):
        return (check_number(float(node.value), "a number in the tree", -1e308, 1e308),)
    try:
        return leaf_formula(*checked_terminals([names.get(node.value, node.value)], "a leaf"))
    except InputError as error:
        raise InputError(f"{error} (names can give the formula that a leaf stands for)") from None


def _random_number() -> float:
    return rounded(10 ** random.uniform(-2, 2))
