"""What a Stable-Baselines3 model was shown in training. A model that an agent cannot show the same is refused."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dffl_env import InputError
from dffl_env.envs.observer import FEATURE_LIMIT, settings_of
from dffl_env.kernel_api import Terminal

_WHOLE_NUMBERS = ("OPS", "ROPS", "NINQ", "SAME", "ELIG", "NIQ", "IDLE", "MACH")


def env_settings(model: Any) -> dict[str, Any]:
    """The features and rules of the env that the model last learnt on."""
    settings, env = settings_of(model.observation_space), getattr(model, "env", None)
    if env is not None:
        from .sb3_wrappers import refuse_changing_wrappers

        refuse_changing_wrappers(env)
    if not settings:
        raise InputError(
            "the model's observation space is not that of a DFFL env that an agent can show it: it is DFFLGraph-v0's, "
            "or a wrapper such as NormalizeObservation or FlattenObservation has changed it. dffl_env.EnvPolicy scores "
            "a model in its own env. "
            "For a model of release 0.1 that had no wrapper, set model.observation_space = env.observation_space"
        )
    # Stable-Baselines3 keeps the first env's space, and forgets its last observation when it gets another env.
    attached = settings if env is None else settings_of(env.observation_space)
    if attached and getattr(model, "_last_obs", None) is not None:
        return attached
    for name, value in settings.items():
        if name != "skip_forced" and attached.get(name) != value:
            raise InputError(
                f"the model was made for the {name} {value}, but its env has {attached.get(name)}. If it has learnt "
                "on those, set model.observation_space = env.observation_space; if not, set model.env = None"
            )
    return settings


def normalizer_of(model: Any, given: Any, settings: dict[str, Any]) -> Any:
    """The `VecNormalize` whose statistics the model needs, or None if it needs none."""
    normalizer = model.get_vec_normalize_env() if given is None and hasattr(model, "get_vec_normalize_env") else given
    if normalizer is None:
        if _may_have_been_normalised(model, settings):
            raise InputError(
                "the model was trained through VecNormalize, and has lost its statistics. Load the VecNormalize "
                "that was saved with it, and pass it as the model's env or as SB3Agent's normalizer"
            )
        return None
    if not getattr(normalizer, "norm_obs", True):
        return None
    statistics = getattr(normalizer, "obs_rms", {})
    parts = statistics.values() if isinstance(statistics, dict) else [statistics]
    if getattr(model, "num_timesteps", 0) and any(part.count < 1 for part in parts):
        raise InputError(
            "the model's VecNormalize has no statistics, so it is not the one that the model was trained through; "
            "load that with VecNormalize.load"
        )
    return normalizer


def _may_have_been_normalised(model: Any, settings: dict[str, Any]) -> bool:
    """`_last_original_obs` is set under any `VecNormalize`, even one of rewards, and by every off-policy algorithm.

    So the last observation that the model saw decides.
    """
    if getattr(model, "_last_original_obs", None) is None:
        return False
    seen, is_on_policy = model._last_obs, not hasattr(model, "replay_buffer")
    if seen is None:
        return is_on_policy
    features, shop = settings["features"], settings["shop_features"]
    if isinstance(seen, dict):
        verdicts = [_counts_are_whole(seen["candidates"], features), _counts_are_whole(seen["shop"], shop)]
    else:
        least, greatest = seen[:, len(shop) :: 3], seen[:, len(shop) + 2 :: 3]
        columns = np.hstack([seen[:, : len(shop)], least])
        verdicts = [bool((least <= greatest).all()) and _counts_are_whole(columns, [*shop, *features])]
    return False in verdicts or (is_on_policy and None in verdicts)


def _counts_are_whole(values: np.ndarray, names: Sequence[str]) -> bool | None:
    """Whether the features that count things are whole numbers, as the env shows them. None if there are none."""
    sizes = np.array([Terminal[name].size if name in _WHOLE_NUMBERS else 0 for name in names])
    counts = (values * sizes)[(values != 0) & (sizes != 0) & (values < FEATURE_LIMIT)]
    return bool((counts == np.abs(counts.round())).all()) if counts.size else None
