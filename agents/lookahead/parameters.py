"""The numbers that `python -m agents.lookahead_tuning` found."""

from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path

import numpy as np

from dffl_env.common.checks import check_format
from dffl_env.common.storage import read_json

FORMAT, VERSION = "dffl-lookahead", 1
Parameters = Mapping[str, float]


def parameters_file(*, rollouts: bool = False) -> Path:
    """The plan has one, and the rollouts another."""
    return Path(__file__).with_name(f"lookahead-v2{'-rollouts' * rollouts}.json")


@cache
def tuned_parameters(*, rollouts: bool = False) -> Parameters:
    document = read_json(parameters_file(rollouts=rollouts))
    check_format(document, FORMAT, VERSION)
    return document["parameters"]


def as_record(parameters: Parameters, fields: np.dtype) -> np.ndarray:
    """An array of one record, for compiled code."""
    return np.array([tuple(parameters[name] for name in fields.names or ())], fields)


def from_logarithms(names: Iterable[str], logarithms: np.ndarray) -> Parameters:
    """A tuner's point, rounded as the file stores it."""
    return {name: float(f"{value:.3g}") for name, value in zip(names, np.exp(logarithms), strict=True)}
