"""The run loop."""

import math
import random
import time
from collections.abc import Callable
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from dffl_env import InputError
from dffl_env.common.curves import Points, Row, curves
from dffl_env.common.storage import PathLike, check_writable, refuse_overwrite
from dffl_env.kernel_api import derive_key
from dffl_env.rules.formula import Postfix, can_hold, to_text
from dffl_env.scenarios.own_instances import OwnInstances

from ..fitness.sample_decisions import SampleDecisions
from ..fitness.scoring import Cluster, Scorer
from ..methods.method import Method, Ranked
from ..methods.modern import ModernMethod
from ..methods.paper import PaperMethod
from ..methods.pareto import ParetoMethod
from ..settings import Settings
from ..tuning.term_sum import nodes, split, written
from ..tuning.tuner import Tuner
from .checkpoint import Checkpoint
from .outcome import Evolution, evolution_of
from .selection import FINALISTS, best_of_run, front, ranked_finalists

_CURVE_POINTS, _CURVE_SHARE = 10, 25  # validations of the generations, each on that part of the validation seeds
_TUNING_ROUNDS_PER_GENERATION = 4  # about as much work
_SAMPLED_MIX_ROUNDS = 5
_UNTUNED_RIVALS = 3
_DEFAULTED = ("population", "generations", "terminals", "tuning_rounds")
_TAGS = {
    "training_fitness": "fitness/training",
    "validation_fitness": "fitness/validation",
    "best_size": "size/best",
    "mean_size": "size/mean",
    "diversity": "diversity",
}


class Progress(NamedTuple):
    """How far a search has come.

    Attributes:
        done: From 0 to 1.
        status: Where the search is, and its best rule so far.
    """

    done: float
    status: str


def evolve(
    settings: Settings | None = None,
    *,
    out: PathLike | None = None,
    resume: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    cluster: Cluster | None = None,
    progress: Callable[[Progress], None] | None = None,
    command: str | None = None,
) -> Evolution:
    """Evolve rules. The outcome depends on `settings` alone, not on the workers or on interruptions.

    A search makes no global classes, never touches the global `random`, and uses neither `eval` nor pickle. So
    several can run in one process, also beside other DEAP code.

    Args:
        settings: By default the modern method's, or with `resume` the stored ones.
        out: A folder that gets a checkpoint after each generation, TensorBoard curves, and the rules.
        resume: Go on from the checkpoint in `out`. An empty or missing folder starts the run. The final
            choosing and tuning of a run start over if they were cut off. The size and the terminals of the search
            keep their stored values where `settings` has the defaults.
        overwrite: Whether `out` may hold files already.
        workers: The number of threads; by default one for each core.
        cluster: A connection from `dffl_lab.connect`, to simulate on other machines.
        progress: Is called after each step with `done`, from 0 to 1, and a `status` text, as one named tuple.
        command: The command that the rules record as their origin.
    """
    folder = None if out is None else Path(out)
    state = _starting_state(settings, folder, resume, overwrite)
    if folder:
        check_writable(folder / "rule.json")
    state.command = state.command or command
    search = _Search(state, Scorer(state.settings, workers, cluster), folder, progress or (lambda _: None))
    search.save()
    with curves(folder, ["run-*"], _points, state.history) as draw:
        while state.run < state.settings.runs:
            while state.generation < state.settings.generations:
                search.next_generation(draw)
            while state.tuned_rounds < state.settings.tuning_rounds:
                search.next_season(draw)
            search.finish_run()
    evolution = evolution_of(state, search.scorer)
    if folder:
        evolution.save(folder, overwrite=True)
    return evolution


def _starting_state(settings: Settings | None, folder: Path | None, resume: bool, overwrite: bool) -> Checkpoint:
    if resume and (folder is None or overwrite):
        raise InputError("resume needs the folder of the run, and cannot go with overwrite")
    stored = Checkpoint.load(folder) if folder and resume else None
    if stored:
        settings = (settings or stored.settings)._resuming(stored.settings, _DEFAULTED, stacklevel=3)
        stored.refuse_changes(settings)
        stored.adopt_new_method()
        if any(isinstance(each, OwnInstances) for each in settings.scenarios):
            stored.settings = settings  # a file does not keep a user's own instances
        return stored
    if folder:
        refuse_overwrite(folder, overwrite)
    return Checkpoint(settings or Settings())


def _points(row: Row) -> Points:
    return row["generation"] + row.get("tuning_round", 0), {
        f"run-{row['run'] + 1}": {tag: row.get(name) for name, tag in _TAGS.items()}
    }


class _Search:
    def __init__(
        self, state: Checkpoint, scorer: Scorer, folder: Path | None, progress: Callable[[Progress], None]
    ) -> None:
        self.state, self.scorer, self._folder, self._progress = state, scorer, folder, progress
        self._settings = settings = state.settings
        self._saved_at = time.process_time()
        rounds = scorer.training_rounds(_SAMPLED_MIX_ROUNDS if settings.mix else 1, "situations")  # it fixes the seed
        episodes = [each for episodes in rounds for each in episodes]
        self._sample = SampleDecisions(episodes, can_hold(settings.tokens), scorer.reference)
        modern = ParetoMethod if settings.pareto else ModernMethod
        self._method: Method = PaperMethod(scorer) if settings.method == "paper" else modern(scorer, self._sample)

    def next_generation(self, draw: Callable[[Row], None]) -> None:
        state, rng = self.state, self._rng(self.state.generation)
        population = (
            self._method.breed(state.population, rng) if state.generation else self._method.first_population(rng)
        )
        ranked = self._method.rank(population, state.run, state.generation)
        state.population, state.generation = ranked.members, state.generation + 1
        state.leaders = [*state.leaders, ranked.members[0].postfix][-FINALISTS // 2 :]
        state.history.append(self._summary(ranked))
        self.save()
        draw(state.history[-1])
        ratio = f"{ranked.best_fitness:.3f}x {self.scorer.reference.name}"
        self._report(state.generation, f"generation {state.generation}, {ratio}")

    def next_season(self, draw: Callable[[Row], None]) -> None:
        state = self.state
        if not state.tuned_rounds:
            self._pick_leader()
            state.terms = split(state.leaders[0])

        def each_round(done: int) -> None:
            self._report(state.generation + done / _TUNING_ROUNDS_PER_GENERATION, "tuning")

        tuner = Tuner(self.scorer, state.run, each_round)
        state.terms, state.tuned_rounds = tuner.season(state.terms, state.leaders, state.tuned_rounds)
        if state.terms:
            state.history.append(self._row(written(state.terms), True) | {"tuning_round": state.tuned_rounds})
            draw(state.history[-1])
        self.save()

    def _pick_leader(self) -> None:
        state = self.state
        finalists = [each.postfix for each in state.population[: FINALISTS // 2]] + state.leaders
        state.leaders = ranked_finalists(finalists, self.scorer, state.run)

    def finish_run(self) -> None:
        state = self.state
        self._report(state.generation + state.tuned_rounds / _TUNING_ROUNDS_PER_GENERATION, "choosing and simplifying")
        if self._settings.pareto:
            state.champions = front([each.postfix for each in state.population], self.scorer, self._sample)
        else:
            if not state.tuned_rounds:
                self._pick_leader()
            tuned = [written(state.terms)] if 0 < nodes(state.terms) <= self._settings.max_nodes else []
            rivals = [*state.leaders[: 1 if tuned else _UNTUNED_RIVALS], *tuned]
            state.champions.append(best_of_run(rivals, self.scorer, self._sample))
        state.run, state.generation, state.population, state.leaders = state.run + 1, 0, [], []
        state.terms, state.tuned_rounds = [], 0
        self.save()

    def save(self) -> None:
        self._add_up_cost()
        if self._folder:
            self.state.save(self._folder)

    def _add_up_cost(self) -> None:
        now = time.process_time()
        self.state.cpu_seconds += now - self._saved_at
        self.state.decisions += self.scorer.decisions
        self._saved_at, self.scorer.decisions = now, 0

    def _rng(self, step: object) -> random.Random:
        return random.Random(derive_key("gp", self._settings.seed, self.state.run, step))

    def _summary(self, ranked: Ranked) -> dict[str, Any]:
        sample = ranked.members[:: len(ranked.members) // 20 + 1]
        validates = self.state.generation % math.ceil(self._settings.generations / _CURVE_POINTS) == 0
        return self._row(ranked.members[0].postfix, validates) | {
            "training_fitness": ranked.best_fitness if math.isfinite(ranked.best_fitness) else None,
            "mean_size": fmean(len(each.postfix) for each in ranked.members),
            "diversity": len({self._sample.choices(each.postfix) for each in sample}) / len(sample),
        }

    def _row(self, best: Postfix, validates: bool) -> dict[str, Any]:
        state, validation = self.state, None
        if validates:
            rounds = self.scorer.validation_rounds(self._settings.validation_seeds // _CURVE_SHARE + 1)
            validation = float(self.scorer.fitness([best], rounds)[0])
        self._add_up_cost()
        return {
            "run": state.run,
            "generation": state.generation,
            "cpu_seconds": state.cpu_seconds,
            "decisions": state.decisions,
            "validation_fitness": validation,
            "best": None if validation is None else to_text(best),
            "best_size": len(best),
        }

    def _report(self, steps: float, where: str) -> None:
        settings, run = self._settings, self.state.run
        done = run + steps / (settings.generations + settings.tuning_rounds / _TUNING_ROUNDS_PER_GENERATION + 1)
        prefix = f"run {run + 1}, " if settings.runs > 1 else ""
        best = to_text(written(self.state.terms)) if self.state.terms else self.state.population[0]
        self._progress(Progress(done / settings.runs, f"{prefix}{where}: {best}"))
