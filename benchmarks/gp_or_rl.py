"""GP against RL at equal CPU time, from nothing: `python benchmarks/gp_or_rl.py [FOLDER]`, in about 20 CPU minutes.

It prints the table of short runs in docs/gp-or-rl.md, and draws that page's plot. FOLDER keeps the runs, so a call that
was cut off goes on where it stopped.
"""

import sys
from pathlib import Path

import numpy as np
from evolved_scores import print_table, shown
from matplotlib.figure import Figure

import agents
import gp
from dffl_env.common.storage import read_json
from dffl_lab import compare

PLOT = Path(__file__).parents[1] / "docs" / "gp-or-rl.png"
SEEDS, VALIDATION_SEEDS, REPLICATIONS = range(5), 10, 50
LINES = {  # GP's rounds of tuning, and the steps that take RL as long
    "steady-u95-s20": (28, 3_400_000),
    "plant-changeovers": (26, 3_000_000),
    "jobshop-full-u95": (52, 4_800_000),
}
COLOURS = {"GP": "#0072B2", "RL": "#D55E00"}
Curves = dict[str, list[np.ndarray]]


def trained(method: str, line: str, seed: int, folder: Path) -> Path:
    out, (rounds, steps) = folder / f"{method.lower()}-{line}-{seed}", LINES[line]
    shared = {"seed": seed, "validation_seeds": VALIDATION_SEEDS}
    if method == "RL":
        agents.train(agents.Settings(scenario=line, steps=steps, **shared), out=out, resume=True, workers=1)
        return out / "policy.npz"
    settings = gp.Settings(scenarios=[line], population=60, generations=4, tuning_rounds=rounds, **shared)
    gp.evolve(settings, out=out, resume=True, workers=1)
    return out / "rule.json"


def curve(file: Path, line: str, reference: str) -> np.ndarray:
    """CPU seconds, and the best objective over the reference rule's so far, on the same validation seeds."""
    if file.suffix == ".npz":
        record = agents.load_policy(file).record
        usual = record[f"{reference.lower()}_validation_objective"]
        points = [(row["cpu_seconds"], row["objective"] / usual) for row in record["history"]]
    else:
        history, rule = read_json(file.with_name("checkpoint.json"))["history"], gp.load_rule(file)
        best = {row["cpu_seconds"]: row["best"] for row in history[::2] if row["best"]}
        best[rule.record["training"]["cpu_seconds"]] = rule.formula
        scores = compare({reference, *best.values()}, line, split="validation", replications=VALIDATION_SEEDS)
        points = [(seconds, scores.ratio(formula, reference).mean) for seconds, formula in best.items()]
    seconds, ratios = np.array(points).T
    return np.array([seconds, np.minimum.accumulate(ratios)])


def draw(by_line: dict[str, Curves]) -> None:
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    for axes, (line, curves) in zip(figure.subplots(1, len(by_line)), by_line.items(), strict=True):
        for method, runs in curves.items():
            for index, points in enumerate(runs):
                axes.plot(*points, ".-", color=COLOURS[method], linewidth=1, label=None if index else method)
        lowest = min(points[1, -1] for runs in curves.values() for points in runs)
        axes.set(title=line, xlim=(0, None), ylim=(lowest - 0.01, 1.02), xlabel="CPU seconds of training")
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("objective over the reference rule's")
    figure.axes[0].legend(frameon=False)
    figure.savefig(PLOT, dpi=110)


def main() -> None:
    folder, rows, by_line = Path(sys.argv[1] if len(sys.argv) > 1 else "runs"), [], {}
    for line in LINES:
        files = {method: [trained(method, line, seed, folder) for seed in SEEDS] for method in COLOURS}
        reference = gp.load_rule(files["GP"][0]).record["reference"]
        by_line[line] = {method: [curve(file, line, reference) for file in each] for method, each in files.items()}
        groups = {method: [*map(str, each)] for method, each in files.items()}
        scores = compare(groups | {reference: reference}, line, replications=REPLICATIONS)
        seconds = " / ".join(f"{np.mean([run[0, -1] for run in runs]):.0f}" for runs in by_line[line].values())
        ratios = (scores.ratio(*pair) for pair in (("GP", reference), ("RL", reference), ("RL", "GP")))
        rows.append([f"`{line}`", *map(shown, ratios), seconds])
    print_table("Over the reference rule", ["line", "GP", "RL", "RL over GP", "CPU seconds, GP / RL"], rows)
    draw(by_line)


if __name__ == "__main__":
    main()
