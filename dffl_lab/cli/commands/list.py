"""`dffl list`"""

from collections.abc import Sequence
from itertools import groupby
from typing import Annotated, Any

from typer import Argument

from dffl_env import Objective, Scenario
from dffl_env.common.checks import check_option
from dffl_env.kernel_api import Terminal

from ...loading.registry import named_agents
from ...output.terminal_tables import table
from .. import options
from ..console import show, show_json

_FEATURES = {
    "speed": "speeds",
    "families_per_machine": "machine families",
    "mean_time_between_failures": "breakdowns",
    "actual": "actual times",
    "shifts": "shifts",
    "weight": "weights",
}


def command(
    what: Annotated[str | None, Argument(help="agents, scenarios or terminals.  [default: all three]")] = None,
    json: options.Json = False,
) -> None:
    """List the agents, the scenarios, and the terminals that formulas can use."""
    topics = {"agents": _agents, "scenarios": _scenarios, "terminals": _terminals}
    listed = {topic: topics[topic]() for topic in ([check_option(what.lower(), "topic", topics)] if what else topics)}
    if json:
        show_json(listed)
        return
    for topic, entries in listed.items():
        show(table((topic, ""), _rows(entries), left=(0, 1)))
        show("")


def _rows(entries: dict[str, Any]) -> list[tuple[str, str]]:
    """An agent's pinned name shares the row of its bare name."""
    groups = groupby(entries, lambda name: (name.rpartition("-v")[0] or name, entries[name]["description"]))
    return [("\n".join(names), description) for (_, description), names in groups]


def _agents() -> dict[str, Any]:
    return {name: {"description": description} for name, _, description in named_agents()}


def _scenarios() -> dict[str, Any]:
    scenarios = map(Scenario.named, Scenario.names())
    return {
        s.name: {
            "description": _describe(s),
            "objective_formula": str(Objective.of(scenario=s)),
            "loads": s.loads(),
            "overloaded": bool(s.overload_warning),
        }
        for s in scenarios
    }


def _terminals() -> dict[str, Any]:
    return {terminal.name: {"description": terminal.meaning} for terminal in Terminal}


def _describe(scenario: Scenario) -> str:
    machines, setups = scenario.machines.parameters, scenario.setup.parameters
    families = f" between {scenario.families} families" if scenario.families else ""
    parts = [
        f"job shop of {scenario.stages} machines, {_span(scenario.operations.parameters)} operations a job"
        if scenario.operations
        else f"{_span(machines)} machines a stage",
        f"setups {_span(setups)}{families}" if any(setups) else f"due factor {_span(scenario.due_factor.parameters)}",
        *(text for field, text in _FEATURES.items() if getattr(scenario, field)),
        f"load {'up to ' * (len(machines) > 1)}{max(scenario.loads()):.2f}",
    ]
    verdict = " (overloaded)" if scenario.overload_warning else " (less in batches)" if scenario.changeover_note else ""
    return ", ".join(parts) + verdict + (f", objective {scenario.objective}" if scenario.objective else "")


def _span(values: Sequence[float]) -> str:
    return f"{values[0]:g}" + f"-{values[-1]:g}" * (len(values) > 1)
