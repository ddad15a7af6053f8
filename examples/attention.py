"""An attention network over the whole shop, trained from nothing: `python examples/attention.py [FILE ...]`.

It learns on generated job shops by REINFORCE, with several runs of each shop as one another's baseline. It is then
compared with MWKR on the benchmark files, or else on generated shops of the test split.
"""

import argparse

import gymnasium as gym
import numpy as np
import torch
from torch import Tensor, nn

import dffl_env
from dffl_lab import compare

SHOP = dffl_env.Scenario(
    stages=10,
    machines=1,
    operations=10,
    processing={"integers": [1, 99]},
    setup=0,
    due_factor=False,
    all_at_start=True,
    measured_jobs=10,
    objective="makespan",
)
PADDING = {"max_operations": 100, "max_machines": 10, "max_links": 100, "max_candidates": 10}
SHOPS, RUNS, WIDTH, HEADS = 8, 8, 32, 4


def rows_of(table: Tensor, indices: Tensor) -> Tensor:
    """By shop, the rows of a table at these indices. An index of -1 gives zeros."""
    return table[torch.arange(len(table))[:, None], indices] * (indices >= 0)[..., None]


def scaled(table: Tensor, mask: Tensor) -> Tensor:
    """Each column over its mean in the shop, so that the network suits shops of any size."""
    return table / (table.abs().sum(1, keepdim=True) / mask.sum(1)[:, None, None] + 1e-6)


class Network(nn.Module):
    """Each action attends to all operations, and each head learns how much its own job and machine matter."""

    def __init__(self, shown: gym.spaces.Dict) -> None:
        super().__init__()
        self.operation = nn.Linear(shown["operations"].shape[-1], WIDTH)
        self.machine = nn.Linear(shown["machines"].shape[-1], WIDTH)
        self.query, self.relation = nn.Linear(2 * WIDTH, WIDTH), nn.Linear(2, HEADS, bias=False)
        self.score = nn.Sequential(nn.Linear(3 * WIDTH, 2 * WIDTH), nn.ReLU(), nn.Linear(2 * WIDTH, 1))

    def forward(self, arrays: dict[str, np.ndarray]) -> Tensor:
        """By shop, each action's score."""
        state = {name: torch.as_tensor(array) for name, array in arrays.items()}
        count, actions = state["operation_mask"].sum(1).max(), state["action_mask"].sum(1).max()
        mask, job = state["operation_mask"][:, :count] > 0, state["operation_job"][:, :count, None]
        # In a job shop, each operation has one link.
        links = state["links"].long() * state["link_mask"][..., None]
        machine = torch.zeros_like(state["operation_job"]).long().scatter_add(1, *links.unbind(2))[:, :count]
        machines = self.machine(scaled(state["machines"], state["machine_mask"]))
        operations = self.operation(scaled(state["operations"][:, :count], mask))
        operations = torch.relu(operations + rows_of(machines, machine))

        row, column = state["action_links"][:, :actions].long().unbind(2)
        following = state["next_operation"].long().gather(1, row)
        own = torch.cat([rows_of(operations, row), rows_of(operations, following)], 2)
        related = torch.stack([rows_of(job, row) == job.mT, column[..., None] == machine[:, None]], 3)
        bias = 5 * self.relation(related.float()).permute(0, 3, 1, 2).masked_fill(~mask[:, None, None], -1e9)
        query, keys = (each.unflatten(2, (HEADS, -1)).transpose(1, 2) for each in (self.query(own), operations))
        seen = nn.functional.scaled_dot_product_attention(query, keys, keys, bias).transpose(1, 2).flatten(2)
        scores = self.score(torch.cat([own, seen], 2)).squeeze(2)
        return scores.masked_fill(state["action_mask"][:, :actions] == 0, -1e9)


def train(updates: int, seed: int) -> Network:
    torch.manual_seed(seed)
    envs = gym.make_vec("DFFLGraph-v0", SHOPS * RUNS, scenario=SHOP, split="train", **PADDING)
    network = Network(envs.single_observation_space)
    optimiser = torch.optim.Adam(network.parameters(), 3e-3)
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1, 0.02, updates)
    for update in range(updates):
        state, _ = envs.reset(seed=np.repeat(np.arange(SHOPS) + update * SHOPS, RUNS).tolist())
        going, returns, log_chances = np.ones(envs.num_envs, bool), np.zeros(envs.num_envs), torch.zeros(envs.num_envs)
        while going.any():
            choice = torch.distributions.Categorical(logits=network({name: x[going] for name, x in state.items()}))
            actions, drawn = np.zeros(envs.num_envs, int), choice.sample()
            actions[going], log_chances[going] = drawn, log_chances[going] + choice.log_prob(drawn)
            state, rewards, terminated, _, _ = envs.step(actions)
            returns, going = returns + rewards * going, going & ~terminated
        by_shop = torch.tensor(returns).float().view(SHOPS, RUNS)
        advantages = (by_shop - by_shop.mean(1, keepdim=True)).flatten()
        optimiser.zero_grad()
        (-(advantages / (advantages.std() + 1e-6) * log_chances).mean()).backward()
        optimiser.step()
        schedule.step()
        if update % 100 == 0:
            print(f"update {update}: mean makespan {-returns.mean():.0f}", flush=True)
    return network


class Attention:
    """Takes the action that the network scores highest."""

    def __init__(self, network: Network) -> None:
        self.network = network

    @torch.no_grad()
    def act(self, decision: dffl_env.Decision) -> int:
        state = decision.state(max_operations=2000, max_candidates=100)
        scores = self.network({name: array[None] for name, array in state.items()})
        return int(state["action_candidate"][scores.argmax()])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", help="job shops to score it on, such as Taillard's")
    parser.add_argument("--updates", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    torch.set_num_threads(1)  # the network is too small to gain from more
    larger = SHOP.replace(stages=15, operations=15, measured_jobs=15)
    shops = [*map(dffl_env.load_instance, given.files)] or [larger.generate(seed) for seed in range(30)]
    agent = Attention(train(given.updates, given.seed))
    print(compare({"attention": agent, "MWKR": "MWKR"}, shops, objective="makespan"))
