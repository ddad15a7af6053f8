"""PPO for the scoring network. Several runs of each instance are one another's baseline, as in POMO.

The policy that explores takes its favourite pair or, with the softmax's chance, one close rival. So each choice that
PPO learns from is between two rows, and all chance goes into choices that change the schedule.
"""

import math
from collections.abc import Callable
from statistics import fmean

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import logsigmoid

from dffl_env import InputError
from dffl_env.common.parallel import thread_map
from dffl_env.envs.features import make_view
from dffl_env.rules.plant_terminals import SURVEYED_LINES
from dffl_env.rules.run_size import RunSize

from ...networks import Scorer
from ...policies.array_file import Arrays
from ...policies.policy import GATE_ARRAYS, PairPolicy, ScoringPolicy
from ...policies.policy_file import AnyPolicy
from ..rollouts.critic import Critic
from ..rollouts.explore import Trace
from ..rollouts.groups import MOST_OPERATIONS, Group, Player, joined, play_group
from ..settings import Settings
from .learner import Learner

_MAX_CANDIDATES, _MAX_PAIRS, _GATES = 32, 48, 8
_GROUP, _BATCH, _LEAST_BATCHES = 4, 80_000, 40  # runs of an instance; decisions; batches of a training run
_MINIBATCH, _LEAST_MINIBATCHES = 8000, 4
_CLIP = 0.2
_FIRST_SPREAD = 0.001  # of the linear weights: just enough to break ties
_SLOWING_STEPS = 500_000  # beyond so many, the learning rate also falls with their square root
# Most of a gradient is noise, which would pile up in the hidden layers and gates: they learn slowly, and forget.
_SLOW_LAYERS = {"pace": 0.2, "weight_decay": 0.05}
_MIX_LAYERS = {"pace": 0.6, "weight_decay": 0.01}  # there they have to tell the lines apart
_FIRST_RIVALS, _FEWER_RIVALS = 0.28, 0.06  # the share of close calls that go to the rival, and its fall by the end
# On an overloaded line a policy would give up some jobs, whose cost falls after any horizon. So the choice that passes
# over a starving job is charged. As a cost of the whole run, that would drown what the other choices do.
_STARVING_CHARGE = 3.0  # in spreads of the advantages
_WHITEN_UNTIL, _SHARPEN_FROM = 0.5, 0.05  # shares of the steps


class PPOLearner(Learner):
    """`ppo`, and `ppo-imitate` once it has copied its teacher."""

    network: Scorer

    def __init__(self, settings: Settings, workers: int) -> None:
        super().__init__(settings)
        self._workers, rows = workers, _MAX_PAIRS if settings.on_pairs else _MAX_CANDIDATES
        self.view = make_view(settings.features, settings.shop_features, rows)
        with torch.random.fork_rng([]):
            torch.manual_seed(self.seed_for("model"))
            self.network = Scorer(len(settings.features), len(settings.shop_features), settings.width, _GATES)
            torch.nn.init.normal_(self.network.row_out, std=_FIRST_SPREAD)
        slow = [each for each in self.network.parameters() if each is not self.network.row_out]
        layers = _MIX_LAYERS if settings.mix else _SLOW_LAYERS
        groups = [{"params": slow, **layers}, {"params": [self.network.row_out], "pace": 1, "weight_decay": 0}]
        self.optimiser = torch.optim.AdamW(groups, betas=(0.9, 0.99), fused=True)
        self._critic, self._pull = Critic(settings), 0.0
        operations = min(RunSize.of(settings.lines).operations, MOST_OPERATIONS)
        self._groups = max(round(min(_BATCH, settings.steps // _LEAST_BATCHES) / (_GROUP * operations)), 2)

    def prepare(self) -> int:
        """Standardise the features on runs of the untrained network. One that does not vary in them is ignored."""
        count, size = (SURVEYED_LINES, 1) if self.settings.lines_differ else (8, _GROUP)
        seeds = [self.seed_for("statistics", index) for index in range(max(self._groups, count))]
        runs = [run for group in thread_map(self._player(size), seeds, self._workers) for run in group.runs]
        if len((trace := joined(run.trace for run in runs)).steps):
            self.network.standardise_on(trace.rows.reshape(-1, trace.rows.shape[2]), trace.shop)
        return sum(run.decisions for run in runs)

    def policy(self) -> ScoringPolicy:
        arrays, settings = self.network.weights()._asdict(), self.settings
        seen = arrays, settings.features, settings.shop_features, len(self.view.shown)
        return PairPolicy(*seen, settings.reach) if settings.on_pairs else ScoringPolicy(*seen)

    def start_from(self, policy: AnyPolicy, steps: int) -> None:
        arrays, own = policy.weights._asdict(), self.network.tensors()
        for name in own.keys() - (() if len(arrays.get("gate_out", ())) else GATE_ARRAYS):
            if name not in arrays or arrays[name].shape != own[name].shape:
                raise InputError("the best policy does not match the settings")
            own[name].copy_(torch.as_tensor(arrays[name]))
        self.steps = steps

    def state(self) -> Arrays:
        return super().state() | {"equations": self._critic.equations.copy(), "pull": np.array([self._pull])}

    def restore(self, steps: int, arrays: Arrays) -> None:
        super().restore(steps, arrays)
        self._critic.equations, self._pull = arrays["equations"], float(arrays["pull"][0])

    def learn(self, steps: int, on_step: Callable[[], None]) -> dict[str, float]:
        stop, figures = self.steps + steps, dict[str, float]()
        while self.steps < stop:
            trace, advantages, jams = self._gather()
            figures = self._update(trace, advantages, jams) if advantages.any() else {}
            on_step()
        return figures

    def _player(self, size: int = _GROUP) -> Callable[[int], Group]:
        settings = self.settings
        player = Player(self.view, self.network.weights(), settings.on_pairs, settings.reach)
        return lambda seed: play_group(player, *settings.line(seed, "train"), seed, size, settings.mix is not None)

    def _gather(self) -> tuple[Trace, np.ndarray, float]:
        """Play new instances. Returns the close calls, their runs' advantages from then on, and the share of jams."""
        play, first = self._player(), self.seed_for("batch", self.steps)
        seeds = range(first, first + self._groups)
        comparisons = list(thread_map(lambda seed: self._critic.compared(play(seed)), seeds, self._workers))
        runs = [run for each in comparisons for run in each.group.runs]
        self.steps += max(sum(run.decisions for run in runs), 1)
        self._critic.learn_from(comparisons)
        advantages = np.concatenate([*map(self._critic.advantages, comparisons)])
        return joined(run.trace for run in runs), advantages, fmean(each.group.jammed for each in comparisons)

    def _update(self, trace: Trace, raw_advantages: np.ndarray, jams: float) -> dict[str, float]:
        """One pass over the close calls: new ones cost little more than a second pass would."""
        features = [*map(torch.as_tensor, (trace.rows, trace.shop, trace.means))]
        if self.done < _WHITEN_UNTIL:
            self.network.whiten(features[0])
        took_rival, old_leads = torch.tensor(trace.steps["took_rival"]).float(), torch.tensor(trace.steps["lead"])
        advantages = torch.as_tensor(raw_advantages / np.sqrt(np.mean(raw_advantages**2))).float()
        doubts = torch.sigmoid(-old_leads)
        advantages += _STARVING_CHARGE * (took_rival - doubts) * torch.tensor(trace.steps["relief"])
        rivals = float(doubts.mean())
        wanted = min(_FIRST_RIVALS + self.settings.entropy, 0.45) - _FEWER_RIVALS * min(self.done, 1)
        bonus = self._pull_to_sharpen(old_leads, doubts, took_rival, advantages) * min(wanted / rivals, 1) ** 2
        signs, pace = 1 - 2 * took_rival, self.learning_rate / math.sqrt(1 + self.steps / _SLOWING_STEPS)
        for group in self.optimiser.param_groups:
            group["lr"] = group["pace"] * pace

        order = torch.as_tensor(np.random.default_rng(self.seed_for("order", self.steps)).permutation(len(signs)))
        for minibatch in order.tensor_split(min(max(len(signs) // _MINIBATCH, _LEAST_MINIBATCHES), len(signs))):
            *seen, sign, old, advantage = (each[minibatch] for each in (*features, signs, old_leads, advantages))
            leads = self.network.leads(*seen)
            changes = logsigmoid(sign * leads) - logsigmoid(sign * old)
            ratios = changes.exp()
            gain = torch.minimum(ratios * advantage, ratios.clamp(1 - _CLIP, 1 + _CLIP) * advantage)
            entropy = torch.sigmoid(-leads) * leads - logsigmoid(leads)
            self.optimiser.zero_grad()
            (-(gain + bonus * entropy).mean()).backward()
            self.optimiser.step()
        may_sharpen = self.done >= _SHARPEN_FROM and jams < 0.5  # until then, the weights are mostly noise
        self.network.sharpen(math.exp(min(2 * (rivals - wanted), 0.1 * may_sharpen)))
        divergence = float((ratios - 1 - changes).detach().mean())
        figures = {"rival_share": rivals, "jam_share": jams, "approx_kl": divergence, "learning_rate": pace}
        return {f"train/{name}": value for name, value in figures.items()}

    def _pull_to_sharpen(self, leads: Tensor, doubts: Tensor, took_rival: Tensor, advantages: Tensor) -> float:
        """The bonus for entropy that would just keep the scores from growing apart, so that the policy explores."""
        pull = (advantages * (doubts - took_rival) * leads).sum() / ((doubts * (1 - doubts) * leads**2).sum() + 1e-30)
        self._pull += 0.2 * (float(pull) - self._pull)
        return max(self._pull, 0)
