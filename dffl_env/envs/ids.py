"""The env ids. The `-v0` ones take the arguments' own defaults, and the `-v1` ones those for learning."""

import warnings

import gymnasium

from .features import SHOP_FEATURES

_SHOP = (*SHOP_FEATURES, "KTARD", "KLATE", "KSETUP")
_FOR_LEARNING = {"split": "train", "reward": "shaped", "holds": True, "shop_features": _SHOP}
_ROW = (
    *("PT", "ST", "RT", "SLACK", "WAIT", "ROPS", "WINQ", "NLOAD", "NST", "FST", "UST", "OST", "OFREE", "OREADY"),
    *("SAME", "W", "WSLACK", "TTE", "RELPT", "ELIG"),
)
_SUMMARY = ("PT", "ST", "SLACK", "WINQ", "OREADY", "W", "WSLACK", "RELPT")
_RULES = (
    "ST",
    "8*ST + PT",
    "8*ST + PT - 4*OST + 0.1*WINQ",
    "8*ST + 0.1*max(0, WSLACK)",
    "(7*ST + TTE)/W",
    "ST + PT - PT/RELPT",
    "WSLACK",
    "ST + 0.6*GAP + 0.3*LAG + 0.05*PT",
)


def register() -> None:
    candidates, lines = "dffl_env.envs.candidates:DFFLEnv", "dffl_env.envs.vector:DFFLVectorEnv"
    selection = "dffl_env.envs.rule_select:DFFLRuleSelectEnv"
    gymnasium.register("DFFL-v0", candidates, vector_entry_point=lines)
    gymnasium.register("DFFLRuleSelect-v0", selection)
    gymnasium.register("DFFL-v1", candidates, vector_entry_point=lines, kwargs=_FOR_LEARNING | {"features": _ROW})
    gymnasium.register("DFFLRuleSelect-v1", selection, kwargs=_FOR_LEARNING | {"features": _SUMMARY, "agents": _RULES})
    graphs = "dffl_env.envs.graph:DFFLGraphVectorEnv"
    gymnasium.register("DFFLGraph-v0", "dffl_env.envs.graph:DFFLGraphEnv", vector_entry_point=graphs)
    # Gymnasium takes every version but the last for outdated, yet the `-v0` ids remain the ones with the true reward.
    warnings.filterwarnings("ignore", r".*The environment DFFL(RuleSelect)?-v0 is out of date", DeprecationWarning)
