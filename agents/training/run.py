"""Trains a policy in rounds, and keeps the one that does best on the validation seeds."""

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import dffl_env
from dffl_env import Agent, InputError, InputWarning, Rule, evaluate
from dffl_env.common.curves import Points, Row, curves
from dffl_env.common.errors import error_context, require_extra, short_repr
from dffl_env.common.parallel import thread_map, worker_count
from dffl_env.common.storage import PathLike, check_writable, refuse_overwrite
from dffl_env.rules.rule import as_agent
from dffl_env.simulation.agent import name_of

from ..policies.policy_file import AnyPolicy, save_policy
from .checkpoint import FILE_NAME, Checkpoint
from .settings import DEFAULTS, Settings

if TYPE_CHECKING:
    from .learners.learner import Learner

POLICY_FILE = "policy.npz"
_DEFAULTED = {"checkpoint_steps", "shop_features", "reach"}.union(*DEFAULTS.values())
Progress = Callable[[float, str], None]


def train(
    settings: Settings | None = None,
    *,
    out: PathLike | None = None,
    teacher: Agent | str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
    command: str | None = None,
) -> AnyPolicy:
    """Train a policy, and return the best on the validation seeds. Its `record` tells how the run went.

    Args:
        settings: The default is `Settings()`, or with `resume` the checkpoint's.
        out: A folder that gets the policy, a checkpoint and TensorBoard curves after each round.
        teacher: The agent or formula that `ppo-imitate` copies.
        resume: Go on from the checkpoint in `out`. Of the settings, only `steps` may differ from its own. The
            learner's settings that have their defaults keep their stored values.
        overwrite: Replace a run that `out` already holds.
        workers: The threads that play the lines of `ppo`, and the validation. The result never depends on them.
        progress: Called with the share done and a line of status.
        command: The command to record as the policy's origin.
    """
    require_extra("rl", "torch", "stable_baselines3", "sb3_contrib")
    if settings is not None and not isinstance(settings, Settings):
        raise InputError(f"expected Settings, such as agents.Settings(algo='ppo'), not {short_repr(settings)}")
    if resume and out is None:
        raise InputError("resume needs the run's folder, as out")
    folder = None if out is None else Path(out)
    stored = Checkpoint.load(folder) if folder and resume else None
    settings = settings or (stored.settings if stored else Settings())
    tutor = _checked_teacher(teacher, settings, stored)
    workers = worker_count(workers)
    if stored:
        settings = settings._resuming(stored.settings, _DEFAULTED, stacklevel=2)
        stored.refuse_changes(settings)
    elif folder:
        refuse_overwrite(folder, overwrite)
    if folder:
        check_writable(folder / POLICY_FILE)

    with _one_torch_thread():
        run = _Run(settings, folder, workers, progress or (lambda *_: None))
        checkpoint = run.resume(stored) if stored else run.begin(tutor, command)
        return run.finish(checkpoint)


class _Run:
    def __init__(self, settings: Settings, folder: Path | None, workers: int, progress: Progress) -> None:
        self._settings, self._folder, self._workers, self._progress = settings, folder, workers, progress
        self._cpu_origin = time.process_time()
        self._learner, self._reference = _learner_for(settings, workers), settings._reference
        self._preparation = 0  # decisions simulated before the first step

    def begin(self, teacher: Agent | None, command: str | None) -> Checkpoint:
        self._progress(0, "preparing")
        figures: dict[str, float] = {}
        if teacher is None:
            self._preparation = self._learner.prepare()
        else:
            from .learners.imitation import imitate

            self._preparation, figures = imitate(self._learner, teacher, lambda status: self._progress(0, status))  # type: ignore[arg-type]
        name = None if teacher is None else name_of(teacher)
        usual = self._validate(Rule(self._reference.formula))
        checkpoint = Checkpoint(self._settings, command, name, usual, self._learner.policy())
        self._close_round(checkpoint, figures)
        return checkpoint

    def resume(self, checkpoint: Checkpoint) -> Checkpoint:
        last = checkpoint.history[-1]
        with error_context(Path(self._folder or "") / FILE_NAME):
            if checkpoint.is_of_earlier_learner:
                self._restart_from_best(checkpoint)
            else:
                self._learner.restore(int(last["steps"]), checkpoint.state)
        self._cpu_origin -= last["cpu_seconds"]
        self._preparation = int(last["decisions"] - last["steps"])
        if checkpoint.command and checkpoint.settings.steps != self._settings.steps:
            checkpoint.command += f"; resumed at step {last['steps']} with --steps {self._settings.steps}"
        checkpoint.settings = self._settings
        self._publish(checkpoint)  # in case the run stopped between its two files
        return checkpoint

    def _restart_from_best(self, checkpoint: Checkpoint) -> None:
        steps = int(checkpoint.history[-1]["steps"])
        self._learner.start_from(checkpoint.best, steps)
        warnings.warn(
            f"{self._settings.algo} now learns in another way than when this checkpoint was saved, "
            "so the run goes on from its best policy, and keeps its history",
            InputWarning,
            stacklevel=4,
        )
        if checkpoint.command:
            checkpoint.command += f"; resumed at step {steps} from the best policy, with a new learner"

    def finish(self, checkpoint: Checkpoint) -> AnyPolicy:
        settings, learner, reference = self._settings, self._learner, self._reference.name
        points = partial(_points, reference, checkpoint.reference_objective)
        with curves(self._folder, ("policy", reference), points, checkpoint.history) as draw:
            while (left := settings.steps - learner.steps) > 0:
                status = _status(checkpoint, reference)
                figures = learner.learn(
                    min(left, settings.checkpoint_steps),
                    lambda: self._progress(min(learner.done, 1), status),  # noqa: B023
                )
                self._close_round(checkpoint, figures)
                draw(checkpoint.history[-1])
        self._progress(1, _status(checkpoint, reference))
        return checkpoint.best

    def _close_round(self, checkpoint: Checkpoint, figures: dict[str, float]) -> None:
        policy, steps = self._learner.policy(), self._learner.steps
        objective = self._validate(policy)
        if all(objective < row["objective"] for row in checkpoint.history):
            checkpoint.best = policy
        cost = {"decisions": self._preparation + steps, "cpu_seconds": time.process_time() - self._cpu_origin}
        checkpoint.history.append({"steps": steps, **cost, "objective": objective, **figures})
        if self._folder:
            checkpoint.state, checkpoint.best.record = self._learner.state(), {}
            checkpoint.save(self._folder)
        self._publish(checkpoint)

    def _publish(self, checkpoint: Checkpoint) -> None:
        checkpoint.best.name, checkpoint.best.record = self._settings.algo, _record(checkpoint, self._reference.name)
        if self._folder:
            save_policy(checkpoint.best, self._folder / POLICY_FILE, overwrite=True)

    def _validate(self, agent: Agent) -> float:
        """The true objective on the full scenario, always on the same seeds. Several lines give a geometric mean."""
        settings = self._settings

        def score(seed: int) -> float:
            scenario, objective = settings.line(seed, "validation")
            return evaluate(agent, scenario.generate(seed, "validation"), objective=objective).objective

        seeds = settings._validation_seeds(settings.validation_seeds)
        scores = np.array(list(thread_map(score, seeds, self._workers)))
        return float(np.exp(np.log(scores + 1e-9).mean()) if settings.mix or settings.scenarios[1:] else scores.mean())


def _points(reference: str, usual: float, row: Row) -> Points:
    """The reference rule is a run of its own under the same tag, so that its line is drawn in the policy's chart."""
    ratio = row["objective"] / usual if usual else None
    own = {"validation/objective": row["objective"], f"validation/ratio_to_{reference.lower()}": ratio}
    own |= {tag: value for tag, value in row.items() if "/" in tag}
    return int(row["steps"]), {"policy": own, reference: {"validation/objective": usual}}


def _learner_for(settings: Settings, workers: int = 1) -> "Learner":
    from .learners.ppo import PPOLearner

    if settings.rules is None:
        return PPOLearner(settings, workers)
    from .learners.selection import DQNSelector, PPOSelector

    return {"ppo-select": PPOSelector, "dqn-select": DQNSelector}[settings.algo](settings)


def _checked_teacher(teacher: Agent | str | None, settings: Settings, stored: Checkpoint | None) -> Agent | None:
    if teacher is None:
        if settings.algo == "ppo-imitate" and not stored:
            raise InputError("ppo-imitate needs a teacher: an agent or a formula")
        return None
    if settings.algo != "ppo-imitate":
        raise InputError(f"a teacher is for ppo-imitate, not {settings.algo}")
    agent = as_agent(teacher)
    if stored and stored.teacher != name_of(agent):
        raise InputError(f"cannot resume with another teacher: it was {short_repr(stored.teacher)}")
    return agent


def _record(checkpoint: Checkpoint, reference: str) -> dict[str, Any]:
    best, last = min(checkpoint.history, key=lambda row: row["objective"]), checkpoint.history[-1]
    libraries = {name: version(name) for name in ("torch", "stable-baselines3", "sb3-contrib", "numpy", "numba")}
    return {
        "command": checkpoint.command,
        "settings": checkpoint.settings.to_dict(),
        "teacher": checkpoint.teacher,
        "validation_objective": best["objective"],
        "reference": reference,
        f"{reference.lower()}_validation_objective": checkpoint.reference_objective,
        "chosen_at_step": best["steps"],
        **{name: last[name] for name in ("steps", "decisions", "cpu_seconds")},
        "history": list(checkpoint.history),
        "versions": {"dffl-env": dffl_env.__version__, **libraries},
    }


def _status(checkpoint: Checkpoint, reference: str) -> str:
    objectives = [row["objective"] for row in checkpoint.history]
    usual = f"{reference} {checkpoint.reference_objective:.4g}"
    return f"validation {objectives[-1]:.4g}, best {min(objectives):.4g}, {usual}"


@contextmanager
def _one_torch_thread() -> Iterator[None]:
    """The networks are too small to gain from more, and the result would depend on their number."""
    import torch

    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
