"""A rule as a sum of weighted terms, while it is tuned."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dffl_env.kernel_api import BY_MACHINE
from dffl_env.rules.formula import ARITY, Postfix, fold

from ..trees.tree import rounded

_OF_PAIRS = frozenset(terminal.name for terminal in BY_MACHINE)


class Term(NamedTuple):
    """One of a sum."""

    weight: float
    formula: Postfix
    born: int = 0  # the round of tuning in which it joined


def operands(postfix: Postfix) -> list[Postfix]:
    """Those of the operator at the root; none for a leaf."""
    found = fold(postfix, lambda leaf: [(leaf,)], lambda name, *parts: [_joined(name, parts), *(p[0] for p in parts)])
    return found[1:]


def _joined(name: str, parts: Sequence[list[Postfix]]) -> Postfix:
    return (*(token for part in parts for token in part[0]), name)


def split(postfix: Postfix) -> list[Term]:
    """The operands of the sum at the root. Numbers that stand alone change no choice, and are left out."""
    terms, left = [], [(1.0, postfix)]
    while left:
        weight, part = left.pop()
        inner = operands(part)
        numbers = [each for each in inner if len(each) == 1 and isinstance(each[0], float)]
        if part[-1] in ("+", "-"):
            left += [(-weight if part[-1] == "-" else weight, inner[1]), (weight, inner[0])]
        elif part[-1] == "neg":
            left.append((-weight, inner[0]))
        elif part[-1] == "*" and numbers:
            inner.remove(numbers[0])
            left.append((weight * float(numbers[0][0]), inner[0]))
        elif any(isinstance(token, str) and token not in ARITY for token in part):
            terms.append(Term(weight, part))
    return terms


def nodes(terms: Sequence[Term]) -> int:
    """Of the formula that `written` gives."""
    needs_sign = len(terms) == 1 and terms[0].weight < 0
    return sum(len(term.formula) + 3 for term in terms) - 3 + needs_sign


def playable(terms: Sequence[Term]) -> Postfix:
    """With all digits, and in the order in which the kernel sums them quickest."""
    first, *others = sorted(terms, key=lambda term: not _OF_PAIRS.isdisjoint(term.formula))
    return (first.weight, *first.formula, "*", *(t for term in others for t in (term.weight, *term.formula, "*", "+")))


def written(terms: Sequence[Term]) -> Postfix:
    """For people: in the terms' order, with numbers of three digits, and scaled so that one needs no weight."""
    unit = next((term for term in terms if term.weight > 0), terms[0])
    others = [term for term in terms if term is not unit]
    if unit.weight < 0 and not others:
        return (*_rounded(unit.formula), "neg")
    result: Postfix = ()
    for term in [unit, *others] if unit.weight > 0 else [*others, unit]:
        weight, formula = rounded(term.weight / abs(unit.weight)), _rounded(term.formula)
        size = abs(weight) if result else weight
        result += (formula if size == 1 else (size, *formula, "*")) + (("+" if weight > 0 else "-",) if result else ())
    return result


def _rounded(postfix: Postfix) -> Postfix:
    return tuple(token if isinstance(token, str) else rounded(token) for token in postfix)


def with_one_cut(postfix: Postfix) -> Iterator[Postfix]:
    """The formula with any one operator replaced by one of its operands."""
    inner = operands(postfix)
    for place, operand in enumerate(inner):
        yield (*operand, "neg") if place == 1 and postfix[-1] == "-" else operand
        for cut in with_one_cut(operand):
            yield (*(token for part in (*inner[:place], cut, *inner[place + 1 :]) for token in part), postfix[-1])
