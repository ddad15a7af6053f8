"""`DFFLGraph-v0`: the action picks a candidate, and the observation has the whole shop."""

from collections.abc import Sized
from functools import lru_cache
from typing import Any

import numpy as np
from gymnasium import spaces

from ..common.checks import check_integer
from ..common.limits import MAX_FAMILIES, MAX_JOBS, MAX_MACHINES_PER_STAGE
from ..kernel.observing import graph, stepping
from ..kernel.state import Sim
from ..simulation.decision import Decision
from .arguments import GraphArguments, takes
from .candidates import DFFLEnv, Observation
from .features import CANDIDATE_FEATURES, MAX_ROWS, SHOP_FEATURES
from .observer import Observer
from .vector import DFFLVectorEnv

MAX_LINKS = 10_000_000
_COUNTS = graph.HIDDEN.names or ()


class DFFLGraphEnv(DFFLEnv):
    """A line or a job shop as a graph of operations and machines, one decision a step.

    ## Actions
    As in `DFFL-v0`. `action_links` has the operation's row and the machine's row of each action.

    ## Observations
    Those of `DFFL-v0`, and padded arrays of the unfinished operations of released jobs, of the machines, and of the
    links between them. docs/env.md lists them. `info` counts what does not fit as `hidden_operations`,
    `hidden_machines` and `hidden_links`.

    ## Rewards
    As in `DFFL-v0`.

    ## End
    As in `DFFL-v0`.

    Attributes:
        operation_columns: The names of the columns of `operations`.
        machine_columns: Those of `machines`.
        link_columns: Those of `link_features`.
    """

    operation_columns = tuple(column.name.lower() for column in graph.OperationColumn)
    machine_columns = tuple(column.name.lower() for column in graph.MachineColumn)
    link_columns = tuple(column.name.lower() for column in graph.LinkColumn)
    _arguments_class = GraphArguments

    @takes(GraphArguments)
    def __init__(self, scenario: Any = None, **arguments: Any) -> None:
        super().__init__(scenario, **arguments)
        self._layout = _Layout.of(self._arguments)

    @staticmethod
    def _space(observer: Observer, given: Any) -> spaces.Dict:
        return spaces.Dict({**observer.candidate_space(bool(given.holds)), **_Layout.of(given).spaces})

    def _move(self, action: int, was_masked: bool) -> tuple[Observation, float, dict[str, Any]]:
        observation, reward, info = super()._move(action, was_masked)
        arrays, hidden = self._layout.observe(self._current.sim, self._view.shown)
        return observation | arrays, reward, info | dict(zip(_COUNTS, hidden.item(), strict=True))


class DFFLGraphVectorEnv(DFFLVectorEnv):
    """`gym.make_vec("DFFLGraph-v0", num_envs=64)`. It takes the arguments of that env, and those of the vector env."""

    operation_columns, machine_columns = DFFLGraphEnv.operation_columns, DFFLGraphEnv.machine_columns
    link_columns, _single = DFFLGraphEnv.link_columns, DFFLGraphEnv

    def _show_more(self, actions: np.ndarray) -> dict[str, np.ndarray]:
        lines, hidden = self._lines, np.zeros(self.num_envs, graph.HIDDEN)
        out = graph.Graph(*(self._observations[name] for name in graph.Graph._fields))
        rows = graph.Rows.of(out.operations.shape[1], out.machines.shape[1])
        graph.show_graphs(lines.sims, lines.lengths, self._views.shown, actions, rows, out, hidden)
        return {name: hidden[name].copy() for name in _COUNTS}


def state_of(decision: Decision, operations: int, machines: int, links: int, candidates: int) -> Observation:
    """`Decision.state`."""
    rows, sim = check_integer(candidates, "max_candidates", 1, MAX_ROWS), decision._sim
    actions = rows + decision._simulation.holds
    view = _default_observer(rows).view.copy()
    features, shop = np.zeros((rows, len(view.features)), np.float32), np.zeros(len(view.shop_features), np.float32)
    stepping.show_candidates(sim, view, features, shop, mask := np.zeros(actions, np.int8))
    arrays, _ = _Layout.checked(operations, machines, links, actions).observe(sim, view.shown)
    return {"action_mask": mask, "candidates": features, "shop": shop, **arrays}


@lru_cache(maxsize=8)
def _default_observer(rows: int) -> Observer:
    return Observer(CANDIDATE_FEATURES, SHOP_FEATURES, rows)


class _Layout:
    """The graph's arrays, for one padding."""

    def __init__(self, operations: int, machines: int, links: int, actions: int) -> None:
        def values(rows: int, columns: Sized) -> spaces.Box:
            return spaces.Box(-graph.LIMIT, graph.LIMIT, (rows, len(columns)), np.float32)

        def indices(count: int, *shape: int) -> spaces.Box:
            return spaces.Box(graph.NO_ROW, count - 1, shape, np.int32)

        self.spaces: dict[str, Any] = {
            "operations": values(operations, graph.OperationColumn),
            "operation_mask": spaces.MultiBinary(operations),
            "operation_job": indices(operations, operations),
            "operation_family": indices(MAX_FAMILIES, operations),
            "next_operation": indices(operations, operations),
            "machines": values(machines, graph.MachineColumn),
            "machine_mask": spaces.MultiBinary(machines),
            "machine_operation": indices(operations, machines),
            "links": indices(max(operations, machines), links, 2),
            "link_features": values(links, graph.LinkColumn),
            "link_mask": spaces.MultiBinary(links),
            "action_links": indices(max(operations, machines), actions, 2),
            "action_candidate": indices(MAX_JOBS * MAX_MACHINES_PER_STAGE, actions),
        }
        self._kinds = {name: (space.shape, space.dtype) for name, space in self.spaces.items()}

    @staticmethod
    def of(given: Any) -> "_Layout":
        actions = int(given.max_candidates) + bool(given.holds)
        return _Layout.checked(given.max_operations, given.max_machines, given.max_links, actions)

    @staticmethod
    def checked(operations: int, machines: int, links: int, actions: int) -> "_Layout":
        return _layout(
            check_integer(operations, "max_operations", 1, MAX_ROWS),
            check_integer(machines, "max_machines", 1, MAX_ROWS),
            check_integer(links, "max_links", 1, MAX_LINKS),
            actions,
        )

    def observe(self, sim: Sim, shown: np.ndarray) -> tuple[Observation, np.ndarray]:
        arrays, hidden = {name: np.zeros(*kind) for name, kind in self._kinds.items()}, np.zeros(1, graph.HIDDEN)
        out = graph.Graph(**arrays)
        graph.show_graph(sim, shown, graph.Rows.of(len(out.operations), len(out.machines)), out, hidden)
        return arrays, hidden


_layout = lru_cache(maxsize=8)(_Layout)
