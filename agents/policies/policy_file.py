"""Policies as files: plain arrays, with the features that they read and a record of their training."""

from pathlib import Path
from typing import Any

from dffl_env import InputError
from dffl_env.common.checks import check_fields, check_integer, check_option
from dffl_env.common.errors import error_context, short_repr
from dffl_env.common.storage import PathLike, refuse_overwrite

from .array_file import Arrays, read_arrays, write_arrays
from .policy import MAX_ROWS, PairPolicy, RulePolicy, ScoringPolicy

FORMAT, VERSION = "dffl-policy", 4  # version 4 has gates and a reach
MAX_POLICY_BYTES = 2**26
_OWN_FIELD = {"candidates": "max_candidates", "pairs": "max_candidates", "rules": "rules"}
_OPTIONAL_FIELDS = {"candidates": ["hold_below"], "pairs": ["reach"], "rules": []}
AnyPolicy = ScoringPolicy | RulePolicy


def save_policy(policy: Any, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a policy to a file.

    Args:
        policy: What `train` or `load_policy` returned, or a Stable-Baselines3 model with a `CandidatePolicy`.
        path: Let it end in `.npz`, if `--agent` is to take it.
        overwrite: Replace a file that exists.
    """
    if not isinstance(policy, AnyPolicy):
        export = getattr(getattr(policy, "policy", None), "_export", None)  # without importing torch
        if export is None:
            raise InputError(f"expected a policy, or a model with a CandidatePolicy, not {short_repr(policy)}")
        policy = export(policy)
    refuse_overwrite(path, overwrite)
    write_arrays(path, describe(policy), policy.weights._asdict())


def load_policy(path: PathLike) -> AnyPolicy:
    """The agent in a policy file. It needs no torch.

    Args:
        path: A file that `dffl train` or `save_policy` wrote.
    """
    document, arrays = read_arrays(path, FORMAT, VERSION, MAX_POLICY_BYTES)
    with error_context(path):
        policy = rebuild(document, arrays)
    policy.name = Path(path).stem
    return policy


def describe(policy: AnyPolicy) -> dict[str, Any]:
    own: dict[str, Any]
    if isinstance(policy, PairPolicy):
        own = {"picks": "pairs", "max_candidates": policy.max_candidates, "reach": policy.reach}
    elif isinstance(policy, ScoringPolicy):
        own = {"picks": "candidates", "max_candidates": policy.max_candidates}
        own |= {"hold_below": policy.hold_below} if policy.holds else {}
    else:
        own = {"picks": "rules", "rules": [rule.formula for rule in policy.rules]}
    features = {"features": policy.features, "shop_features": policy.shop_features}
    return {"format": FORMAT, "version": VERSION, **own, **features, "record": policy.record}


def rebuild(document: dict[str, Any], arrays: Arrays) -> AnyPolicy:
    picks = check_option(document.get("picks"), "value of picks", _OWN_FIELD)
    required = ("format", "version", "picks", _OWN_FIELD[picks], "features", "shop_features", "record")
    check_fields(document, required, _OPTIONAL_FIELDS[picks])
    if not isinstance(document["record"], dict):
        raise InputError(f"record must have named fields, not {short_repr(document['record'])}")
    features = document["features"], document["shop_features"]
    policy: AnyPolicy
    if picks == "rules":
        policy = RulePolicy(arrays, *features, document["rules"])
    else:
        known = arrays, *features, check_integer(document["max_candidates"], "max_candidates", 1, MAX_ROWS)
        given = {name: document[name] for name in _OPTIONAL_FIELDS[picks] if name in document}
        policy = PairPolicy(*known, **given) if picks == "pairs" else ScoringPolicy(*known, **given)
    policy.record = document["record"]
    return policy
