"""Turns what the user typed after `--agent` into an agent."""

import os
import re
import textwrap
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from dffl_env import Agent, InputError, Rule
from dffl_env.common.errors import unknown
from dffl_env.common.versioned_names import refuse_earlier_version
from dffl_env.kernel_api import Terminal
from dffl_env.simulation.agent import name_of

from .name_clashes import import_ours, with_ours
from .plugins import factory_of, installed_agents, load_reference

Factory = Callable[[], Agent]
_CATALOGUES = ("baselines.catalogue", "gp.catalogue", "agents.catalogue")
_FILE_LOADERS = {
    ".json": ("gp.output.rule_file", "load_rule"),
    ".npz": ("agents.policies.policy_file", "load_policy"),
}
_PLAN_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
_LONGEST_PHRASE = 160
_ARITHMETIC = re.compile(r"[*/(]| [-+] ")
_NAME = re.compile(r"[A-Za-z_][\w&-]*")


@dataclass(frozen=True)
class AgentSource:
    """Makes fresh agents of one kind. `spec` is the text that names them, if they came from one.

    With a `group`, it is one of the training runs that a comparison shows under that label.
    """

    label: str
    make: Factory
    spec: str | None = None
    group: str | None = None

    @property
    def agent(self) -> str:
        """The label that results are shown under."""
        return self.label if self.group is None else self.group


def named_agents() -> Iterator[tuple[str, Factory, str]]:
    """Every name, with its factory and description. Lazy, so that a heuristic loads neither GP nor RL."""
    yield from shipped_agents()
    for name, entry in installed_agents().items():
        yield name, partial(_from_entry_point, name, entry.module, entry.attr or ""), f"installed: {entry.value}"


def shipped_agents() -> Iterator[tuple[str, Factory, str]]:
    for catalogue in _CATALOGUES:
        for name, (factory, description) in import_ours(catalogue).AGENTS.items():
            yield name, partial(with_ours, factory), description


def resolve_agent(agent: Any, **table_options: Any) -> AgentSource:
    """From text, an agent, its class, or a function that makes one. `table_options` are for reading a schedule file."""
    if isinstance(agent, str):
        return AgentSource(agent, _factory_for(agent.strip(), table_options), agent)
    label = getattr(agent, "__name__", None) or name_of(agent)
    return AgentSource(label, factory_of(agent, label))


def make_agent(spec: str) -> Agent:
    """A new agent, from anything that `--agent` takes.

    Args:
        spec: A name in any letter case, a formula, a saved rule, policy or schedule, `file.py:Name` or `module:Name`.

    >>> make_agent("sst")
    Rule('ST')
    """
    return resolve_agent(spec).make()


def describe(source: AgentSource) -> str:
    """What an agent does, in a phrase. For the user's own, that is the first line of its docstring, if it has one."""
    agent = source.make()
    if source.spec and (named := _named(source.spec.strip())):
        return named[1].removesuffix(f": {getattr(agent, 'formula', None)}")
    if type(agent) is Rule:
        return f"the lowest value of {textwrap.shorten(agent.formula, _LONGEST_PHRASE)}"
    return textwrap.shorten((type(agent).__doc__ or "").strip().partition("\n")[0].removesuffix("."), _LONGEST_PHRASE)


def _named(spec: str) -> tuple[Factory, str] | None:
    if _ARITHMETIC.search(spec):  # no name has any, and to list the installed ones takes longer than a run
        return None
    wanted = import_ours("baselines.catalogue").SPELLINGS.get(spec.upper(), spec).casefold()
    return next(((factory, text) for name, factory, text in named_agents() if name.casefold() == wanted), None)


def _factory_for(spec: str, table_options: dict[str, Any]) -> Factory:
    if named := _named(spec):
        return named[0]
    for suffix, (module, loader) in _FILE_LOADERS.items():
        if spec.lower().endswith(suffix):
            return factory_of(with_ours(getattr(import_ours(module), loader), spec), spec)
    if spec.lower().endswith(_PLAN_SUFFIXES):
        return factory_of(import_ours("baselines.fixed_plan").load_plan(spec, **table_options), spec)
    if (file := spec.removesuffix(":")).lower().endswith(".py"):
        raise InputError(f"name the agent in that file too, as in {file}:MyAgent")
    location, colon, attribute = spec.rpartition(":")
    if colon and not re.search(r"[/\\]", attribute):  # else the colon is a drive's
        return factory_of(load_reference(location, attribute), spec)
    try:
        return factory_of(Rule(spec), spec)
    except InputError:
        for saved in (os.path.join(spec, name) for name in ("rule.json", "policy.npz")):
            if os.path.isfile(saved):
                raise InputError(f"{spec} is a folder; did you mean {saved}?") from None
        if colon or "\\" in spec:
            raise InputError(
                f"{spec} is not an agent's file; give a saved rule (.json), a saved policy (.npz) or file.py:Name"
            ) from None
        refuse_earlier_version(spec, (name for name, _, _ in shipped_agents()))
        terminals = [name for name in Terminal.__members__ if "-" not in spec]
        starts_as_formula = spec.partition("-")[0].lower() in map(str.lower, Terminal.__members__)
        if _NAME.fullmatch(spec) and not starts_as_formula:
            raise unknown("agent", spec, [*(name for name, _, _ in named_agents()), *terminals]) from None
        raise


def _from_entry_point(label: str, module: str, name: str) -> Agent:
    return factory_of(load_reference(module, name), label)()
