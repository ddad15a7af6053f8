"""A member of the population."""

from dataclasses import dataclass, field
from typing import Any

from dffl_env.common.checks import check_list, check_number, check_option
from dffl_env.common.errors import InputError
from dffl_env.kernel_api import Terminal
from dffl_env.rules.formula import ARITY, Postfix, to_text

from ..terminals import checked_terminals
from .tree import ADF, ARGUMENTS, Tree, to_postfix, tokens_of, tree_of

MAX_DEPTH = 17  # Koza's limit


@dataclass
class Individual:
    """A main tree and, in the paper's GP, the automatically defined function that it may call."""

    tree: Tree
    adf: Tree | None
    postfix: Postfix
    fitness: Any = field(default=None, compare=False)  # for DEAP's selections, which read this attribute

    @staticmethod
    def within(max_nodes: int, tree: Tree, adf: Tree | None = None) -> "Individual | None":
        """None if the trees are too deep, or their formula too long."""
        depth = MAX_DEPTH if adf else max(MAX_DEPTH, max_nodes // 4)  # a sum is as deep as it has terms
        for each in filter(None, (tree, adf)):
            if len(each) > max_nodes or (len(each) > depth and each.height > depth):
                return None
        postfix = to_postfix(tree, adf, max_nodes)
        return None if postfix is None else Individual(tree, adf, postfix)

    def __str__(self) -> str:
        return to_text(self.postfix)

    def to_list(self) -> list[Any]:
        return [tokens_of(tree) for tree in (self.tree, self.adf) if tree is not None]

    @staticmethod
    def from_list(stored: Any) -> "Individual":
        tree, adf = [*map(_stored_tree, check_list(stored, "an individual", 2)), None][:2]
        postfix = to_postfix(tree, adf)
        if postfix is None or {ADF, *ARGUMENTS} & set(postfix):
            raise InputError("an individual is no formula")
        return Individual(tree, adf, postfix)


_SYMBOLS = [*Terminal.__members__, *map(str, ARITY), ADF, *ARGUMENTS]


def _stored_symbol(token: str) -> str:
    is_formula = token not in _SYMBOLS and not token.isidentifier()
    return checked_terminals([token], "a tree")[0] if is_formula else check_option(token, "symbol", _SYMBOLS)


def _stored_tree(tokens: Any) -> Tree:
    tree = tree_of(
        *(
            _stored_symbol(token) if isinstance(token, str) else check_number(token, "a constant", -1e308, 1e308)
            for token in check_list(tokens, "a tree", 10_000)
        )
    )
    if sum(each.arity for each in tree) != len(tree) - 1 or tree.searchSubtree(0).stop != len(tree):
        raise InputError("a tree is incomplete")
    return tree
