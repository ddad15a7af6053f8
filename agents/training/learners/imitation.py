"""Copies a teacher into the scorer, as a start for PPO."""

from collections.abc import Callable, Iterator
from itertools import count, islice
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import softplus

from dffl_env import Agent, Decision, Rule
from dffl_env.kernel_api import HOLD as KERNEL_HOLD
from dffl_env.kernel_api import NOT_YET, UNBEATEN, Simulation, close_call_of
from dffl_env.simulation.agent import ask, check_models, context_for, prepare

from ...networks import Decisions, Scorer
from ...policies.pair_scorer import PairView, show
from .ppo import PPOLearner

_UPDATES_PER_LESSON = 1 / 40
_LEAST_UPDATES = 100
_BATCH = 512
_LEARNING_RATE = 0.02
_HELD_OUT = 0.05
_EXPLORING_LEAD = 3.0
_LESSONS_PER_LINE = 500  # where lines differ
_LAST = 1e9  # the priority of a row that the teacher passes over


class Lessons(NamedTuple):
    """The teacher's decisions."""

    rows: np.ndarray
    winners: np.ndarray  # by row, the place in its decision of the row that beat it, or else its own
    counts: np.ndarray
    first_rows: np.ndarray
    shop: np.ndarray

    def leads(self, scorer: Scorer, lessons: np.ndarray) -> tuple[Tensor, Tensor]:
        """For each beaten row of these lessons: the score of its winner less its own, and its place among them."""
        counts = self.counts[lessons]
        owner, firsts = np.repeat(np.arange(len(counts)), counts), np.cumsum(counts) - counts
        wanted = (self.first_rows[lessons] - firsts)[owner] + np.arange(len(owner))
        decisions = Decisions(*map(torch.as_tensor, (self.rows[wanted], counts, self.shop[lessons])))
        scores, winners = scorer.score_rows(decisions, torch.as_tensor(owner)), firsts[owner] + self.winners[wanted]
        beaten = np.flatnonzero(winners != np.arange(len(owner)))
        return scores[winners[beaten]] - scores[beaten], torch.as_tensor(owner[beaten])


def imitate(learner: PPOLearner, teacher: Agent, report: Callable[[str], None]) -> tuple[int, dict[str, float]]:
    """In place of `learner.prepare`. Returns the decisions simulated, and how often the copy picks alike."""
    watched = islice(_watch(learner, teacher), total := learner.settings.imitation_steps)
    seen = []
    for step, lesson in enumerate(watched):
        if step % 1000 == 0:
            report(f"watching the teacher: {step:,} of {total:,} decisions")
        seen.append(lesson)
    rows, winners, shop = zip(*seen, strict=True)
    counts = np.array([len(each) for each in rows])
    lessons = Lessons(np.concatenate(rows), np.concatenate(winners), counts, np.cumsum(counts) - counts, np.array(shop))
    scorer, studied = learner.network, int(total * (1 - _HELD_OUT))
    scorer.standardise_on(lessons.rows, lessons.shop)
    _study(scorer, lessons, studied, np.random.default_rng(learner.seed_for("study")), report)
    with torch.no_grad():
        leads, owners = lessons.leads(scorer, np.arange(studied, total))
    if len(leads):  # a good copy is too sure of itself to try anything else
        scorer.sharpen(_EXPLORING_LEAD / max(float(leads.median()), _EXPLORING_LEAD))
    return total, {"imitation/agreement": 1 - len(owners[leads < 0].unique()) / (total - studied)}


def _watch(learner: PPOLearner, teacher: Agent) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The rows, their winners and the shop of one decision after another. One of many lines lends only some."""
    settings, view = learner.settings, learner.view
    rows = np.zeros((len(view.shown), len(view.features)), np.float32)
    for episode in count():
        seed = learner.seed_for("lessons", episode)
        scenario, objective = settings.line(seed, "train")
        instance = scenario.generate(seed, "train")
        check_models(teacher, instance.features)
        prepare(teacher, context_for(instance.line, instance.scenario, objective, replication=seed))
        simulation = Simulation(instance, log=False, holds=settings.on_pairs, objective=objective)
        operations = int(np.count_nonzero(instance.routes.job <= np.flatnonzero(instance.measured)[-1]))
        stride = max(operations // _LESSONS_PER_LINE, 1) if settings.lines_differ else 1
        pair_view = PairView.of(view, simulation.sim, settings.reach)
        simulation.proceed()
        while simulation.candidates:
            decision = Decision(simulation)
            choice = ask(teacher, decision)
            if simulation.turn % stride == 0:
                shop = np.zeros(len(view.shop_features), np.float32)
                shown = pair_view.shown[: show(simulation.sim, pair_view, rows, shop)]
                shown["priority"] = _teachers_priorities(teacher, decision, choice, pair_view, len(shown))
                close_call_of(shown, winners := np.empty((2, len(shown)), np.int64))
                yield rows[: len(shown)].copy(), np.where(winners[0] == UNBEATEN, range(len(shown)), winners[0]), shop
            simulation.proceed(choice, skip_forced=True)


def _teachers_priorities(teacher: Agent, decision: Decision, choice: int, pair_view: PairView, rows: int) -> np.ndarray:
    """A holding rule shows what it reserves. Another agent is taken to hold for the pairs that are ready soonest."""
    shown, places = pair_view.shown[:rows], pair_view.places[:rows]
    if places[0] < 0 and isinstance(teacher, Rule):
        return np.nan_to_num(teacher.priorities(decision)[shown["candidate"]], nan=_LAST)
    if isinstance(teacher, Rule) and teacher.holds:
        return np.nan_to_num(teacher.priorities(decision.pairs)[places], nan=_LAST)
    if choice != KERNEL_HOLD:
        return np.where(shown["candidate"] == choice, 0.0, _LAST)
    ready = np.maximum(shown["arrives_in"], shown["free_in"]) + shown["setup"]
    return np.where(shown["candidate"] == NOT_YET, ready, _LAST)


def _study(
    scorer: Scorer, lessons: Lessons, studied: int, rng: np.random.Generator, report: Callable[[str], None]
) -> None:
    """Minimise the logistic loss of each winner against the rows that it beat, in the first `studied` lessons."""
    updates = max(int(studied * _UPDATES_PER_LESSON), _LEAST_UPDATES)
    optimiser = torch.optim.Adam(scorer.parameters(), _LEARNING_RATE, fused=True)
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1.0, 0.0, updates)
    for update in range(updates):
        if update % 100 == 0:
            report(f"copying the teacher: {update:,} of {updates:,} updates")
        leads, _ = lessons.leads(scorer, rng.integers(studied, size=min(_BATCH, studied)))
        optimiser.zero_grad()
        (softplus(-leads).sum() / _BATCH).backward()
        optimiser.step()
        schedule.step()
