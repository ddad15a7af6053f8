"""For a search of your own with DEAP: the nodes to build trees from, and a tree's rule."""

import numbers
import random
from collections.abc import Mapping, Sequence
from typing import Any

from deap import gp as deap_gp

from dffl_env import InputError, Rule
from dffl_env.common.checks import check_number
from dffl_env.common.errors import short_repr
from dffl_env.rules.formula import ARITY, Postfix, Token, to_text
from dffl_env.rules.plant_terminals import USUAL_TERMINALS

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
