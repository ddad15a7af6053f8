"""The `composite` heuristic: formulas that we wrote, and then tuned. Its file records the command of each."""

from functools import cache
from pathlib import Path

from dffl_env.common.storage import read_json
from dffl_env.rules.rule import TunedRule


@cache
def _formulas() -> dict[str, str]:
    variants = read_json(Path(__file__).with_suffix(".json"))["variants"]
    return {name: variant["formula"] for name, variant in variants.items()}


def composite() -> TunedRule:
    return TunedRule(_formulas(), "composite")
