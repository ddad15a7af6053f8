"""Loads the user's own agents: `file.py:Name`, `module:Name`, and entry points."""

import copy
import functools
import hashlib
import importlib
import importlib.util
import inspect
import sys
from collections.abc import Callable
from importlib.machinery import SourceFileLoader
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from dffl_env import Agent, AgentError, InputError
from dffl_env.common.errors import unknown
from dffl_env.simulation.agent import check_agent

from .name_clashes import importing_from, is_ours

ENTRY_POINT_GROUP = "dffl_env.agents"


def installed_agents() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group=ENTRY_POINT_GROUP)}


def load_reference(location: str, name: str) -> Any:
    """The object `name` of a file or module."""
    try:
        module = _import_file(Path(location)) if location.lower().endswith(".py") else _import_module(location)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise AgentError(f"importing {location} raised {type(error).__name__}: {error}") from error
    try:
        return functools.reduce(getattr, name.split("."), module)
    except AttributeError:
        public = [attribute for attribute in vars(module) if not attribute.startswith("_")]
        raise InputError(f"{location}: {unknown('name', name, public)}") from None


def factory_of(target: Any, label: str) -> Callable[[], Agent]:
    """Fresh agents, so that no run depends on an earlier one: a class or function is called, an object copied."""
    is_agent = hasattr(target, "act") and not isinstance(target, type)
    if not is_agent and not callable(target):
        check_agent(target)

    def make() -> Agent:
        try:
            agent = copy.deepcopy(target) if is_agent else target()
        except Exception as error:
            step = "copied; pass its class, or a function that makes it" if is_agent else "made without arguments"
            advice = "; a function of the decision goes in dffl_env.Priority" * inspect.isfunction(target)
            raise AgentError(f"agent {label} cannot be {step} ({type(error).__name__}: {error}){advice}") from error
        check_agent(agent)
        return agent

    return make


def _import_module(name: str) -> ModuleType:
    if "/" in name or "\\" in name:
        raise InputError(f"{name} is a path, so it must end in .py; a module is named with dots, as in package.module")
    if name in sys.modules and "." in name and not is_ours(sys.modules[name].__spec__):
        return sys.modules[name]
    with importing_from([Path.cwd()]):
        return importlib.import_module(name)


class _FreshLoader(SourceFileLoader):
    """Cached bytecode would miss an edit that keeps the file's size and falls within the same second."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


def _import_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    path = path.resolve()
    name = "_dffl_user_" + hashlib.sha256(bytes(path) + path.read_bytes()).hexdigest()[:12]
    # The file's folder stands in as its package, so that its relative imports work.
    package = sys.modules.setdefault(name, ModuleType(name))
    package.__path__ = [str(path.parent)]
    if not hasattr(package, "module"):
        loader = _FreshLoader(f"{name}.module", str(path))
        spec = importlib.util.spec_from_file_location(loader.name, path, loader=loader)
        assert spec is not None
        module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        with importing_from(list(dict.fromkeys([path.parent, Path.cwd()]))):
            loader.exec_module(module)
        vars(package)["module"] = module
    return package.module
