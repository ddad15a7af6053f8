"""GP against RL at about equal CPU time, from scratch: `python benchmarks/gp_or_rl.py [FOLDER]`, in 12 CPU minutes.

It prints the table of training in docs/gp-or-rl.md, and draws that page's plot. FOLDER keeps the runs, so a call that
was cut off goes on where it stopped.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import agents
import gp
from dffl_env.common.storage import read_json
from dffl_lab import compare

PLOT = Path(__file__).parents[1] / "docs" / "gp-or-rl.png"
SEEDS, REPLICATIONS = (0, 1, 2), 300
COMMANDS = {
    "GP": "evolve --population 100 --generations 9 --tuning-rounds 38 --validation-seeds 40",
    "RL": "train --steps 6000000 --checkpoint-steps 1000000 --validation-seeds 40",
}
FILES, COLOURS = {"GP": "rule.json", "RL": "policy.npz"}, {"GP": "#0072B2", "RL": "#D55E00"}


def trained(method: str, seed: int, folder: Path) -> Path:
    out = folder / f"{method.lower()}-{seed}"
    flags = [*COMMANDS[method].split(), "--seed", str(seed), "--workers", "1", "--out", str(out)]
    flags += ["--resume"] * out.exists()
    subprocess.run([sys.executable, "-m", "dffl_lab", *flags], check=True, capture_output=True)
    return out / FILES[method]


def curve(method: str, file: Path) -> np.ndarray:
    """CPU seconds, and the best objective over SST's so far on the validation seeds."""
    if method == "RL":
        record = agents.load_policy(file).record
        sst = record["sst_validation_objective"]
        points = [(row["cpu_seconds"], row["objective"] / sst) for row in record["history"]]
    else:
        history, record = read_json(file.with_name("checkpoint.json"))["history"], gp.load_rule(file).record
        best = {row["cpu_seconds"]: row["best"] for row in history if row["best"]}
        best[record["training"]["cpu_seconds"]] = gp.load_rule(file).formula
        scores = compare({"SST", *best.values()}, split="validation", replications=40)
        points = [(seconds, scores.ratio(formula, "SST").mean) for seconds, formula in best.items()]
    seconds, ratios = np.array(points).T
    return np.array([seconds, np.minimum.accumulate(ratios)])


def draw(curves: dict[str, list[np.ndarray]]) -> None:
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    for method, runs in curves.items():
        for index, (seconds, ratios) in enumerate(runs):
            axes.plot(seconds, ratios, ".-", color=COLOURS[method], linewidth=1.2, label=None if index else method)
    axes.set(xlim=(0, None), ylim=(0.92, 1.0), xlabel="CPU seconds of training", ylabel="objective over SST's")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(PLOT, dpi=130)


def main() -> None:
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "runs")
    files = {method: [trained(method, seed, folder) for seed in SEEDS] for method in COMMANDS}
    curves = {method: [curve(method, file) for file in files[method]] for method in files}
    groups = {method: [*map(str, each)] for method, each in files.items()}
    scores = compare(groups | {"SST": "SST"}, replications=REPLICATIONS)
    sst, summaries = scores.values("SST").mean(), scores.to_dict()["agents"]
    for method, runs in curves.items():
        ratios = [f"{mean / sst:.3f}" for mean in summaries[method]["training_runs"].values()]
        seconds, together = np.mean([run[0, -1] for run in runs]), scores.ratio(method, "SST")
        print(method, *ratios, f"{together.mean:.3f} ± {together.half_width:.3f}", f"{seconds:.0f}", sep=" | ")
    print(f"RL over GP: {scores.ratio('RL', 'GP')}")
    draw(curves)


if __name__ == "__main__":
    main()
