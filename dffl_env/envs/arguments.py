"""The envs' arguments, each declared once."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from ..common.storage import PathLike
from ..model.instance import Instance
from ..model.objective import Objective
from ..scenarios.mix import ScenarioMix
from ..scenarios.sources import ScenarioLike
from ..simulation.agent import Agent
from .features import CANDIDATE_FEATURES, SHOP_FEATURES, SUMMARY_FEATURES
from .observer import Feature, refuse_holding_terminals
from .rewards import RewardFunction

F = TypeVar("F", bound=Callable[..., None])
Lines = ScenarioLike | ScenarioMix
DEFAULT_FORMULAS = (
    "ST",
    "ST + PT",
    "8*ST + PT",
    "8*ST + PT + 0.1*WINQ",
    "8*ST + 0.1*max(0, SLACK)",
    "PT",
    "RT",
    "max(0, SLACK)",
)


@dataclass(frozen=True, kw_only=True)
class EnvArguments:
    """What every env takes. The defaults are those of the `-v0` ids.

    Args:
        scenario: A name, a TOML file, a `Scenario`, a `ScenarioMix`, a function `(seed, split) -> Instance`, or a
            list of these. Or a list of instances, or such lists by split. The default is `steady-u95-s20`.
        instance: An `Instance` or its file, to play in every episode in place of a scenario.
        alpha: Short for the objective `alpha*flow + (1 - alpha)*tardiness`.
        objective: What to score by in place of `alpha`, such as "flow + 100*late". With neither, it is the scenario's
            own objective, or else an alpha of 0.5.
        split: "train", "validation" or "test".
        reward: "measured", "all_jobs" to charge for unmeasured jobs too, "shaped", or a function of a `Transition`.
        skip_forced: Pass over decisions that leave no choice, except an episode's first.
        holds: Offer holding.
        shop_features: The terminals, formulas or functions that describe the stage and the line.
        render_mode: "ansi" or "rgb_array", for a Gantt chart.
    """

    scenario: Lines | Sequence[Lines] | None = None
    instance: Instance | PathLike | None = None
    alpha: float | None = None
    objective: Objective | str | None = None
    split: str = "test"
    reward: str | RewardFunction = "measured"
    skip_forced: bool = True
    holds: bool = False
    shop_features: Sequence[Feature] = SHOP_FEATURES
    render_mode: str | None = None


@dataclass(frozen=True, kw_only=True)
class CandidateArguments(EnvArguments):
    """What `DFFL-v0`, `DFFL-v1` and their vector env take besides.

    Args:
        max_candidates: The observation's number of rows.
        features: The terminals, formulas or functions of the `Decision` in each row.
        strict: Raise on a masked action, in place of mapping it to a valid one.
    """

    max_candidates: int = 32
    features: Sequence[Feature] = CANDIDATE_FEATURES
    strict: bool = False

    def __post_init__(self) -> None:
        refuse_holding_terminals(self.features)


@dataclass(frozen=True, kw_only=True)
class GraphArguments(CandidateArguments):
    """What `DFFLGraph-v0` takes besides.

    Args:
        max_operations: The rows for operations.
        max_machines: The rows for machines.
        max_links: The rows for pairs of an operation and a machine that can run it.
    """

    max_operations: int = 512
    max_machines: int = 64
    max_links: int = 2048


@dataclass(frozen=True, kw_only=True)
class SelectionArguments(EnvArguments):
    """What `DFFLRuleSelect-v0` and `-v1` take besides.

    Args:
        agents: The formulas or agent objects that the actions stand for.
        features: The terminals, formulas or functions whose least, mean and greatest values the observation holds.
    """

    agents: Sequence[Agent | str] = DEFAULT_FORMULAS
    features: Sequence[Feature] = SUMMARY_FEATURES

    def __post_init__(self) -> None:
        refuse_holding_terminals(self.features)


def takes(arguments: type[EnvArguments]) -> Callable[[F], F]:
    """Spell out a constructor's last parameter, `**arguments`, and its docstring, for `help` and for editors."""

    def decorate(constructor: Any) -> Any:
        own = dict(list(inspect.signature(constructor).parameters.items())[:-1])
        shared = [each for name, each in inspect.signature(arguments).parameters.items() if name not in own]
        constructor.__signature__ = inspect.Signature([*own.values(), *shared])
        entries = (inspect.cleandoc(each.__doc__ or "").partition("\nArgs:")[2] for each in arguments.__mro__[::-1])
        constructor.__doc__ = f"Make the env.\n\nArgs:{''.join(entries)}"
        return constructor

    return decorate
