"""The rules that ship, by name. Each file in `rules/` records the command that made it."""

from functools import cache
from pathlib import Path

from dffl_env import Rule
from dffl_env.common.versioned_names import versioned_names
from dffl_env.rules.rule import TunedRule

from .output.rule_file import load_rule

RULES = Path(__file__).with_name("rules")


@cache
def _formula(file: str) -> str:
    return load_rule(RULES / f"{file}.json").formula


def _single(name: str, file: str) -> Rule:
    return Rule(_formula(file), name)


def _per_line(name: str, prefix: str) -> TunedRule:
    formulas = {file.stem.removeprefix(f"{prefix}-"): _formula(file.stem) for file in RULES.glob(f"{prefix}-*.json")}
    return TunedRule(formulas, name)


AGENTS = versioned_names(
    {
        "evolved-v3": (_per_line, "a formula that genetic programming evolved from nothing, and which may hold"),
        "evolved-short-v1": (_single, "a rule of at most 15 nodes, evolved from scratch on steady-u95-s20"),
        **{
            f"evolved-paper-{rank}-v2": (_single, f"number {rank} from the paper's GP on paper-a10-s20")
            for rank in range(1, 5)
        },
        "evolved-three-terminals-v2": (_single, "the paper's GP on paper-a10-s20, with only RD, PT and aTPT"),
    }
)
"""How to make each agent, and what it is."""
