"""The dynamic flexible flow line: instances, scenarios, the simulator, rules, and the Gymnasium envs."""

from .common.errors import AgentError, InputError, InputWarning
from .envs import ids
from .envs.env_policy import EnvPolicy
from .envs.rewards import Transition
from .evaluation import evaluate
from .fitting.fit import fit_scenario
from .forks.fork import Fork
from .io.instance_file import load_instance, save_instance
from .io.schedule_file import save_schedule
from .model.checker import check_schedule
from .model.dates import Calendar
from .model.instance import Instance
from .model.intervals import Shifts
from .model.job import Job, Running, Task
from .model.line import Line, RandomSetups, Stage
from .model.machine import Machine
from .model.objective import Objective
from .model.routes import Routes
from .model.schedule import Operation, Schedule
from .rules.priority import Priority
from .rules.rule import Rule
from .scenarios.mix import ScenarioMix
from .scenarios.scenario import Scenario
from .simulation.agent import Agent, Context
from .simulation.decision import Decision
from .simulation.pairs import HOLD, Pairs
from .simulation.result import Result
from .version import __version__

__all__ = [
    "HOLD",
    "Agent",
    "AgentError",
    "Calendar",
    "Context",
    "Decision",
    "EnvPolicy",
    "Fork",
    "InputError",
    "InputWarning",
    "Instance",
    "Job",
    "Line",
    "Machine",
    "Objective",
    "Operation",
    "Pairs",
    "Priority",
    "RandomSetups",
    "Result",
    "Routes",
    "Rule",
    "Running",
    "Scenario",
    "ScenarioMix",
    "Schedule",
    "Shifts",
    "Stage",
    "Task",
    "Transition",
    "__version__",
    "check_schedule",
    "evaluate",
    "fit_scenario",
    "load_instance",
    "save_instance",
    "save_schedule",
]

ids.register()
