"""The files of `dffl compare --out`."""

from pathlib import Path

from matplotlib.figure import Figure

from dffl_env import Scenario
from dffl_env.csv_out import write_csv
from dffl_env.files import PathLike, atomic_path, refuse_overwrite, write_json

from .comparison import METRICS, Comparison
from .provenance import versions

FORMAT, VERSION = "dffl-comparison", 1


def save_comparison(comparison: Comparison, folder: PathLike, *, overwrite: bool = False) -> None:
    refuse_overwrite(folder, overwrite)
    columns = (*METRICS, "arrivals_ran_out")
    rows = (
        (agent, seed, *(run[column] for column in columns))
        for agent, runs in comparison.runs.items()
        for seed, run in zip(comparison.seeds, runs, strict=True)
    )
    write_csv(Path(folder, "replications.csv"), ("agent", "seed", *columns), rows)
    scenario = comparison.source.to_dict() if isinstance(comparison.source, Scenario) else None
    header = {"format": FORMAT, "version": VERSION, "versions": versions(), "scenario_settings": scenario}
    write_json(Path(folder, "comparison.json"), header | comparison.to_dict())

    figure = Figure(figsize=(7, 1.2 + 0.35 * len(comparison.runs)), layout="constrained")
    axes = figure.subplots()
    estimates = [comparison.estimate(agent) for agent in comparison.ranking]
    axes.errorbar([e.mean for e in estimates], range(len(estimates)), xerr=[e.half_width for e in estimates], fmt="o")
    axes.set_yticks(range(len(estimates)), [agent[:40] for agent in comparison.ranking], parse_math=False)
    axes.set(xlabel="objective, with its 95% interval", ylim=(len(estimates) - 0.5, -0.5))
    with atomic_path(Path(folder, "ranking.png")) as scratch:
        figure.savefig(scratch, dpi=150)
