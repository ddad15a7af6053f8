"""The envs' observations of an open decision, for an agent that plays outside an env."""

import numpy as np

from dffl_env.kernel_api import Observation, Sim, View, compiled, observe_summary, show, untyped_call


@untyped_call
@compiled
def show_candidates(sim: Sim, view: View, rows: np.ndarray, shop: np.ndarray, action_mask: np.ndarray) -> None:
    show(sim, view, Observation(rows, shop, action_mask))


@untyped_call
@compiled
def show_summary(sim: Sim, view: View, out: np.ndarray) -> None:
    observe_summary(sim, view, out)
