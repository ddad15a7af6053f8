"""`MaskablePPO` with its own update, on steps that compiled code collects."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.buffers import MaskableDictRolloutBufferSamples

from dffl_env.envs.features import make_view
from dffl_env.kernel_api import HOLDING_TERMINALS

from ...policies.policy import PairPolicy, ScoringPolicy
from ...vec_env import DFFLVecEnv
from ..rollouts.experience import Experience
from .learner import Learner
from .matchings import Matchings
from .torch_policy import ScorerPolicy

_MAX_CANDIDATES, _MAX_PAIRS = 32, 48
_LINES, _STRETCH = 32, 1024
_MIX_LINES, _MIX_STRETCH = 96, 512
_FIRST_PRICE_OF_WAITING = 2.0  # a policy that began by holding at random would jam its lines
_MINIBATCHES = 16
_LEAST_UPDATES = 50
_CRITIC_UPDATES = 30
_ENTROPY_FADE = 0.8


class Minibatches:
    """Stands in for the rollout buffer, which would store and copy every padded row."""

    def __init__(self, experience: Experience, values: np.ndarray, rng: np.random.Generator) -> None:
        self._experience, self._rng = experience, rng
        self.values = values
        self.advantages = experience.advantages(values).astype(np.float32)
        self.returns = self.advantages + values

    def get(self, batch_size: int) -> Iterator[MaskableDictRolloutBufferSamples]:
        experience = self._experience
        for batch in np.array_split(self._rng.permutation(len(self.values)), max(len(self.values) // batch_size, 1)):
            batch.sort()  # for the cache
            steps = experience.steps.take(batch)
            rows = experience.rows, experience.marks, steps["first_row"], steps["rows"], experience.shop[batch]
            critic_inputs = torch.as_tensor(experience.critic_inputs.take(batch, 0))
            observations: Any = {"matchings": Matchings.gather(*rows), "critic_inputs": critic_inputs}
            yield MaskableDictRolloutBufferSamples(
                observations=observations,
                actions=torch.tensor(steps["choice"]),
                old_values=torch.as_tensor(self.values[batch]),
                old_log_prob=torch.tensor(steps["log_chance"]),
                advantages=torch.as_tensor(self.advantages[batch]),
                returns=torch.as_tensor(self.returns[batch]),
                action_masks=torch.empty(0),  # there are only valid rows
            )


class ScorerPPO(MaskablePPO):
    policy: ScorerPolicy
    batch_size: int

    def __init__(self, env: Any, experience: Experience, width: int, **settings: Any) -> None:
        """`env` gives the spaces, and is not stepped."""
        sizes = {"width": width, "critic_size": experience.critic_inputs.shape[1]}
        super().__init__(ScorerPolicy, env, n_steps=1, policy_kwargs=sizes, device="cpu", **settings)
        self.experience, self.rng = experience, np.random.default_rng(self.seed)

    def gather(self) -> Minibatches:
        self.experience.collect(self.policy.scorer.weights(), self.rng)
        with torch.no_grad():
            parts = torch.as_tensor(self.experience.critic_inputs).split(self.batch_size)
            values = torch.cat([self.policy.critic(part) for part in parts])
        return Minibatches(self.experience, values.numpy().ravel(), self.rng)

    def collect_rollouts(self, env: Any, callback: Any, *_: Any, **__: Any) -> bool:
        self.rollout_buffer = self.gather()  # type: ignore[assignment]
        self.num_timesteps += len(self.experience.steps)
        return callback.on_step()

    def _update_learning_rate(self, optimizer: Any) -> None:
        super()._update_learning_rate(optimizer)
        for group in optimizer.param_groups:
            group["lr"] *= group["pace"]


class ScorerLearner(Learner):
    """`ppo`, and `ppo-imitate` once it has copied its teacher."""

    model: ScorerPPO

    def _build(self) -> ScorerPPO:
        settings = self.settings
        features = {"features": settings.features, "shop_features": settings.shop_features}
        most, stretch = (_MIX_LINES, _MIX_STRETCH) if settings.mix else (_LINES, _STRETCH)
        lines = min(max(settings.steps // (_LEAST_UPDATES * stretch), 2), most)
        self.view = make_view(**features, max_candidates=_MAX_PAIRS if settings.on_pairs else _MAX_CANDIDATES)
        experience = Experience(settings, self.view, lines, stretch)
        # Only the sizes of the env's spaces are used, and an env would refuse the features of pairs.
        placeholders: Any = {name: ["NIQ"] * len(listed) for name, listed in features.items()}
        return ScorerPPO(
            DFFLVecEnv(1, settings.scenario, max_candidates=len(self.view.shown), **placeholders),
            experience,
            settings.width,
            batch_size=lines * stretch // _MINIBATCHES,
            n_epochs=1,  # new steps cost no more than a second pass over the old
            max_grad_norm=np.inf,  # the critic's large gradients would scale the actor's
            seed=self.seed_for("model"),
        )

    def prepare(self) -> int:
        experience, weights = self.model.experience, self.model.policy.scorer.row_out.data
        weights[[name in HOLDING_TERMINALS for name in self.settings.features]] = -_FIRST_PRICE_OF_WAITING
        simulated = self._measure_critic_inputs()
        self.model.policy.scorer.standardise_on(experience.rows[: experience.steps["rows"].sum()], experience.shop)
        return simulated

    def prepare_critic(self) -> int:
        """For a scorer that is already good, and that an untrained critic would lead astray."""
        model, simulated = self.model, self._measure_critic_inputs()
        optimiser = torch.optim.Adam(model.policy.critic.parameters(), 0.01)
        for _ in range(_CRITIC_UPDATES):
            for batch in model.gather().get(model.batch_size):
                optimiser.zero_grad()
                values = model.policy.critic(batch.observations["critic_inputs"]).flatten()
                torch.nn.functional.mse_loss(values, batch.returns).backward()
                optimiser.step()
        return simulated + _CRITIC_UPDATES * len(model.experience.steps)

    def policy(self) -> ScoringPolicy:
        weights, settings = self.model.policy.scorer.weights(), self.settings
        kind = PairPolicy if settings.on_pairs else ScoringPolicy
        return kind(weights._asdict(), settings.features, settings.shop_features, len(self.view.shown))

    def _measure_critic_inputs(self) -> int:
        model, steps = self.model, self.model.experience.steps
        self._begin_round(self.seed_for("statistics"))
        for _ in range(2):  # the first stretch fills the lines
            model.gather()
        model.policy.critic.inputs.fit(model.experience.critic_inputs, least_spread=1e-12)
        cost_rate = abs(steps["reward"].sum()) / (steps["elapsed"].sum() or 1.0)
        model.policy.critic.spread.fill_(1.0 if model.experience.is_shaped else cost_rate)
        return 2 * len(steps)

    def _begin_round(self, seed: int) -> None:
        self.model.rng = np.random.default_rng(seed)
        self.model.experience.restart(seed)
        self.model.ent_coef = self.settings.entropy * (1 - _ENTROPY_FADE * self.done)
