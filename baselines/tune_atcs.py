"""Tunes each ATCS and COVERT for the named scenarios, and stores their parameters in `baselines/heuristics`."""

import argparse
from collections.abc import Mapping, Sequence

from dffl_env import Objective, Scenario
from dffl_env.common.storage import write_json

from .heuristics.apparent_cost import FORMULAS, Parameters, shipped_parameters, tuning_file
from .tuning import Grid, grid_search, powers_of_two

OVERLOADED_THINNING = 10  # runs there take far longer, and differ far more between settings

# These take minutes where those of `tune` take seconds, and select on the validation split.
_ATCS_GRID = Grid(
    {"k1": powers_of_two(0, 10, 2), "k2": powers_of_two(-7, 1, 1)},
    {"k1": powers_of_two(-1.5, 1.5, 0.5), "k2": powers_of_two(-0.75, 0.75, 0.25)},
    seeds=(20, 60, 300),
    final_split="validation",
)
_COVERT_GRID = _ATCS_GRID._replace(
    coarse={"k": powers_of_two(-2, 12, 1)}, steps={"k": powers_of_two(-1, 1, 0.25)}, finalists=3
)
_HOLDING_GRID = Grid(
    {"k1": (4, 16, 64), "k2": (1 / 64, 1 / 16, 0.25, 1), "gap": (0.3, 0.7, 1.6), "lag": (0.12, 0.3, 0.75)},
    {"k1": (0.6, 1, 1.6), "k2": (0.6, 1, 1.6), "gap": (0.75, 1, 1.35), "lag": (0.72, 1, 1.4)},
    seeds=(10, 30, 100),
    final_split="validation",
)
GRIDS = {"ATCS": _ATCS_GRID, "WATCS": _ATCS_GRID, "COVERT": _COVERT_GRID, "ATCS-HOLD": _HOLDING_GRID}


def _store(rule: str, parameters: Mapping[str, Parameters]) -> None:
    grid, command = GRIDS[rule], f"python -m baselines.tune_atcs --rule {rule}"
    seeds = {"train": f"from 0, up to {grid.seeds[1]}", "validation": f"from 0, up to {grid.seeds[2]}"}
    header = {"format": "dffl-atcs", "version": 1, "command": command, "seeds": seeds}
    write_json(tuning_file(rule), header | {"parameters": parameters})


def main(arguments: Sequence[str] | None = None) -> None:
    """Tune for the default objective, on each named line that has it, but the tight ones. Other parameters stay."""
    names = [name for name in Scenario.names() if not Scenario.named(name).objective and not name.endswith("tight")]
    groups = {name: [Scenario.named(name)] for name in names}
    groups["general"] = [Scenario.named(name) for name in names if name.startswith("steady")]
    parser = argparse.ArgumentParser(prog="python -m baselines.tune_atcs", description=__doc__)
    parser.add_argument("--rule", nargs="+", action="extend", choices=FORMULAS, type=str.upper, help="default: all")
    parser.add_argument("--scenario", nargs="+", action="extend", choices=groups, metavar="NAME", help="default: all")
    parser.add_argument("--workers", type=int, help="threads; default: all cores")
    given = parser.parse_args(arguments)
    for rule in given.rule or FORMULAS:
        parameters = dict(shipped_parameters(rule))
        for name in given.scenario or groups:
            lines = groups[name]
            if rule == "WATCS" and "weights" not in lines[0].generate(0, "train").features:
                print(rule, name, "has no weights, so it takes the parameters of ATCS")
                continue
            grid = GRIDS[rule].thinned(len(lines) * (OVERLOADED_THINNING if lines[0].overload_warning else 1))
            parameters[name] = grid_search(rule, lines, Objective.of(), grid, given.workers)
            print(rule, name, parameters[name], flush=True)
            _store(rule, {line: parameters[line] for line in groups if line in parameters})


if __name__ == "__main__":
    main()
