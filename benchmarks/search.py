"""`dffl solve` beside PyJobShop and the best known values: `python benchmarks/search.py FOLDER [ROW ...]`.

FOLDER holds the public instances, which are not part of this project. The best known values are Taillard's headers,
Carlier's optimum, OR-Library's `wtbest100b`, and `data/bks.csv` of github.com/PyJobShop/Experiments. Job shops are
in FOLDER/job-shops, with their values in its best-known.csv.
Rows without one are compared with a run of ten times as long, if `--long` is given.
"""

import argparse
import csv
import math
import re
from pathlib import Path
from typing import NamedTuple

from baselines import Solution, solve
from dffl_env import Instance, Objective, Scenario, load_instance
from dffl_env.common.parallel import worker_count
from dffl_lab.scoring.optimum import starting_agents

DEFAULT = "0.5*flow + 0.5*tardiness"


class Row(NamedTuple):
    source: str
    objective: str = DEFAULT
    best_known: float | None = None
    index_in_file: int | None = None
    jobs: int = 200

    def instance(self, folder: Path) -> Instance:
        if not self.source.startswith(("plant-", "jobshop-")):
            return load_instance(folder / self.source, index=self.index_in_file)
        return Scenario.named(self.source).replace(warmup_jobs=0, measured_jobs=self.jobs, trailing_jobs=0).generate()

    def reference(self, folder: Path) -> float:
        if not self.source.startswith("job-shops/"):
            return self.best_known or math.nan
        path = folder / self.source
        with path.with_name("best-known.csv").open() as file:
            return next(float(row["best_known"]) for row in csv.DictReader(file) if row["file"] == path.name)


TAILLARD = (1278, 1359, 1081, 1293, 1236, 1195, 1239, 1206, 1230, 1108)
JOB_SHOPS = (
    *("ft10", "la21"),
    *(f"ta{number:02}js" for number in (*range(1, 11), *range(11, 80, 10))),
    *(f"mk{number:02}" for number in range(1, 11)),
)
NAMED_SHOPS = [name for name in Scenario.names() if name.startswith("jobshop-")]
ROWS = {
    **{f"tai20_5-{index}": Row("tai20_5.txt", "makespan", best, index) for index, best in enumerate(TAILLARD, 1)},
    "car1": Row("car1.txt", "makespan", 7038),
    "flow-32": Row("flow-32.json", "flow", 68051 / 50),
    "hybrid-16": Row("hybrid-16.json", "makespan", 1068),
    "weighted-41": Row("weighted-41.json", "tardiness", 462324 / 100),
    "unrelated-405": Row("unrelated-405.json", "makespan", 1100),
    "tardiness-301": Row("tardiness-301.json", "tardiness", 8475 / 50),
    "wt_sds_41": Row("wt_sds_41.instance", "tardiness"),
    **{f"plant-{name}": Row(f"plant-{name}") for name in ("changeovers", "machines", "breakdowns", "shifts", "all")},
    "pcb-1": Row("pcb-1"),
    "5000-orders": Row("plant-all", jobs=5000),
    **{name: Row(f"job-shops/{name}.txt", "makespan") for name in JOB_SHOPS},
    **{name: Row(name, str(Objective.of(scenario=Scenario.named(name)))) for name in NAMED_SHOPS},
    "30000-orders": Row("jobshop-full-u95", "flow", jobs=30_000),
}


def solved(instance: Instance, row: Row, seconds: float, workers: int) -> Solution:
    starts = starting_agents(instance)
    return solve(instance, time_limit=seconds, objective=row.objective, starts=starts, workers=workers)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("rows", nargs="*", default=[".*"], help=f"patterns of {', '.join(ROWS)}")
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--workers", type=int, default=worker_count(None))
    parser.add_argument("--long", action="store_true")
    parser.add_argument("--no-peer", action="store_true")
    given = parser.parse_args()
    print("row                 seconds   objective   reference    above  best agent   PyJobShop  ours/peer")
    for name, row in ROWS.items():
        if not any(re.fullmatch(pattern, name) for pattern in given.rows):
            continue
        instance = row.instance(given.folder)
        ours, reference, peer = (
            solved(instance, row, given.seconds, given.workers),
            row.reference(given.folder),
            math.nan,
        )
        if given.long and math.isnan(reference):
            reference = solved(instance, row, 10 * given.seconds, given.workers).objective
        if not given.no_peer and len(instance) <= 1000:
            from pyjobshop_peer import peer_objective

            peer = peer_objective(ours.schedule.instance, Objective.parse(row.objective), given.seconds, given.workers)
        figures = f"{ours.seconds:8.1f} {ours.objective:11.2f} {reference:11.2f} {ours.objective / reference - 1:8.2%}"
        rivals = f"{ours.heuristic_objective:11.2f} {peer:11.2f} {ours.objective / peer:10.3f}"
        print(
            f"{name:18} {figures} {rivals}  {ours.status}, from {ours.best_heuristic}, bound {ours.lower_bound:.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
