"""What each part of the modern GP is worth: small searches with one part left out, scored on the validation split.

python benchmarks/gp_ablation.py [FOLDER]    keeps the runs in FOLDER, and prints a table
"""

import sys
from pathlib import Path
from statistics import fmean
from typing import Any

import gp
from dffl_lab import compare
from gp.settings import TECHNIQUES

SEEDS, REPLICATIONS, FIRST_UNSEEN_SEED = (0, 1, 2), 200, 1000
SMALL = {"population": 100, "generations": 5, "tuning_rounds": 24, "validation_seeds": 10}
JOB_TERMINALS = ("PT", "ST", "RT", "aTPT", "SLACK", "TTD", "AGE", "WAIT", "OPS", "ROPS")
VARIANTS: dict[str, dict[str, Any]] = {
    "the whole method": {},
    **{f"without {name}": {"without": [name]} for name in TECHNIQUES},
    "without the four against noise": {"without": ["fresh seeds", "long window", "racing", "distinct decisions"]},
    "without tuning": {"tuning_rounds": 0},
    "with job attributes only": {"terminals": JOB_TERMINALS},
}

if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "runs")
    print("| search | mean | by seed | million decisions | CPU seconds |\n|---|---|---|---|---|")
    for label, changes in VARIANTS.items():
        settings = [gp.Settings(seed=seed, holds=False, **SMALL | changes) for seed in SEEDS]
        name = label.replace(" ", "-")
        rules = [gp.evolve(each, out=folder / f"{name}-{each.seed}", resume=True, workers=1).best for each in settings]
        agents = {str(seed): rule.formula for seed, rule in zip(SEEDS, rules, strict=True)} | {"SST": "SST"}
        comparison = compare(agents, split="validation", seed=FIRST_UNSEEN_SEED, replications=REPLICATIONS, workers=1)
        ratios = [comparison.ratio(str(seed), "SST").mean for seed in SEEDS]
        decisions = fmean(rule.record["training"]["decisions"] for rule in rules) / 1e6
        seconds = fmean(rule.record["training"]["cpu_seconds"] for rule in rules)
        by_seed = ", ".join(f"{ratio:.3f}" for ratio in ratios)
        print(f"| {label} | {fmean(ratios):.3f} | {by_seed} | {decisions:.0f} | {seconds:.0f} |", flush=True)
