"""Copies a teacher into the scorer, as a start for PPO."""

from collections.abc import Callable, Iterator
from itertools import count, islice
from typing import NamedTuple

import numpy as np
import torch

from dffl_env import Agent, Decision, Rule
from dffl_env.kernel_api import HOLD as KERNEL_HOLD
from dffl_env.kernel_api import NOT_YET, Simulation
from dffl_env.simulation.agent import ask, check_models, context_for, prepare

from ...networks import Scorer
from ...policies.pair_scorer import PairView, show
from ..rollouts.explore import MARK, mark_best
from .matchings import Matchings
from .scorer_ppo import ScorerLearner

_UPDATES_PER_LESSON = 1 / 40
_LEAST_UPDATES = 100
_BATCH = 512
_LEARNING_RATE = 0.02
_HELD_OUT = 0.05
_EXPLORING_ENTROPY = 0.2
_LESSONS_PER_LINE_OF_A_MIX = 500
_LAST = -1e9  # the score of a row that the teacher passes over


class Lessons(NamedTuple):
    """The teacher's decisions, and its picks in each."""

    rows: np.ndarray
    marks: np.ndarray
    first_rows: np.ndarray
    counts: np.ndarray
    shop: np.ndarray

    def batch(self, indices: np.ndarray) -> Matchings:
        return Matchings.gather(
            self.rows, self.marks, self.first_rows[indices], self.counts[indices], self.shop[indices]
        )


def imitate(learner: ScorerLearner, teacher: Agent, report: Callable[[str], None]) -> tuple[int, dict[str, float]]:
    """In place of `learner.prepare`. Returns the decisions simulated, and how often the copy picks alike."""
    watched = islice(_watch(learner, teacher), total := learner.settings.imitation_steps)
    seen = []
    for step, lesson in enumerate(watched):
        if step % 1000 == 0:
            report(f"watching the teacher: {step:,} of {total:,} decisions")
        seen.append(lesson)
    rows, marks, shop = zip(*seen, strict=True)
    counts = np.array([len(each) for each in rows])
    lessons = Lessons(np.concatenate(rows), np.concatenate(marks), np.cumsum(counts) - counts, counts, np.array(shop))
    scorer, studied = learner.model.policy.scorer, int(total * (1 - _HELD_OUT))
    scorer.standardise_on(lessons.rows, lessons.shop)
    _study(scorer, lessons, studied, np.random.default_rng(learner.seed_for("study")), report)
    with torch.no_grad():
        held_out = lessons.batch(np.arange(studied, total))
        agreement = float((held_out.judged_by(scorer, sharpness=20.0)[0].exp() > 0.5).double().mean())
        scorer.sharpen(_exploring_sharpness(scorer, held_out))
    report("training the critic")
    return total + learner.prepare_critic(), {"imitation/agreement": agreement}


def _watch(learner: ScorerLearner, teacher: Agent) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The rows, their marks and the shop of one decision after another. A line of a mix lends only some of its own."""
    settings, view = learner.settings, learner.view
    rows = np.zeros((len(view.shown), len(view.features)), np.float32)
    for episode in count():
        seed = learner.seed_for("lessons", episode)
        scenario, objective = settings.line(seed, "train")
        instance = scenario.generate(seed, "train")
        check_models(teacher, instance.features)
        prepare(teacher, context_for(instance.line, scenario, objective, replication=seed))
        simulation = Simulation(instance, log=False, holds=settings.on_pairs, objective=objective)
        operations = int(np.count_nonzero(instance.routes.job < scenario.warmup_jobs + scenario.measured_jobs))
        stride = max(operations // _LESSONS_PER_LINE_OF_A_MIX, 1) if settings.mix else 1
        pair_view = PairView.of(view, simulation.sim)
        simulation.proceed()
        while simulation.candidates:
            decision = Decision(simulation)
            choice = ask(teacher, decision)
            if simulation.turn % stride == 0:
                shop = np.zeros(len(view.shop_features), np.float32)
                marks = np.zeros(show(simulation.sim, pair_view, rows, shop), MARK)
                mark_best(pair_view.shown, _teachers_scores(teacher, decision, choice, pair_view, len(marks)), marks)
                yield rows[: len(marks)].copy(), marks, shop
            simulation.proceed(choice, skip_forced=True)


def _teachers_scores(teacher: Agent, decision: Decision, choice: int, pair_view: PairView, rows: int) -> np.ndarray:
    """A holding rule shows what it reserves. Another agent is taken to hold for the pairs that are ready soonest."""
    shown, places = pair_view.shown[:rows], pair_view.places[:rows]
    if places[0] < 0 and isinstance(teacher, Rule):
        return -np.nan_to_num(teacher.priorities(decision)[shown["candidate"]], nan=-_LAST)
    if isinstance(teacher, Rule) and teacher.holds:
        return -np.nan_to_num(teacher.priorities(decision.pairs)[places], nan=-_LAST)
    if choice != KERNEL_HOLD:
        return np.where(shown["candidate"] == choice, 0.0, _LAST)
    ready = np.maximum(shown["arrives_in"], shown["free_in"]) + shown["setup"]
    return np.where(shown["candidate"] == NOT_YET, -ready, _LAST)


def _study(
    scorer: Scorer, lessons: Lessons, studied: int, rng: np.random.Generator, report: Callable[[str], None]
) -> None:
    """Minimise the cross-entropy with the teacher's first `studied` choices."""
    updates = max(int(studied * _UPDATES_PER_LESSON), _LEAST_UPDATES)
    optimiser = torch.optim.Adam(scorer.parameters(), _LEARNING_RATE, fused=True)
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1.0, 0.0, updates)
    for update in range(updates):
        if update % 100 == 0:
            report(f"copying the teacher: {update:,} of {updates:,} updates")
        batch = lessons.batch(rng.integers(studied, size=min(_BATCH, studied)))
        optimiser.zero_grad()
        (-batch.judged_by(scorer)[0].mean()).backward()
        optimiser.step()
        schedule.step()


def _exploring_sharpness(scorer: Scorer, batch: Matchings) -> float:
    """A good copy is too sure of itself to try anything else. Scaling its scores down changes no best choice."""
    for sharpness in 0.9 ** np.arange(60):
        if batch.judged_by(scorer, sharpness)[1].mean() >= _EXPLORING_ENTROPY:
            return float(sharpness)
    return 1.0
