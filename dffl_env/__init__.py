"""The dynamic flexible flow line: instances, scenarios, the simulator, rules, and the Gymnasium envs."""

import gymnasium

from .agent import Agent, Context
from .checker import check_schedule
from .dates import Calendar
from .decision import Decision
from .errors import AgentError, InputError
from .evaluation import evaluate
from .fitting.fit import fit_scenario
from .instance import Instance, Job
from .instance_file import load_instance, save_instance
from .line import Line, RandomSetups, Stage
from .result import Result
from .rule import Rule
from .scenario import Scenario
from .schedule import Operation, Schedule
from .schedule_file import save_schedule
from .tables.reading import InputWarning
from .version import __version__

__all__ = [
    "Agent",
    "AgentError",
    "Calendar",
    "Context",
    "Decision",
    "InputError",
    "InputWarning",
    "Instance",
    "Job",
    "Line",
    "Operation",
    "RandomSetups",
    "Result",
    "Rule",
    "Scenario",
    "Schedule",
    "Stage",
    "__version__",
    "check_schedule",
    "evaluate",
    "fit_scenario",
    "load_instance",
    "save_instance",
    "save_schedule",
]

gymnasium.register(
    "DFFL-v0", "dffl_env.envs.candidates:DFFLEnv", vector_entry_point="dffl_env.envs.vector:DFFLVectorEnv"
)
gymnasium.register("DFFLRuleSelect-v0", "dffl_env.envs.rule_select:DFFLRuleSelectEnv")
