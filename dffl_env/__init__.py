"""The dynamic flexible flow line: instances, scenarios, the simulator, rules, and the Gymnasium envs."""

from .agent import Agent, Context
from .decision import Decision
from .errors import AgentError, InputError
from .evaluation import evaluate
from .instance import Instance, Job
from .instance_file import load_instance, save_instance
from .line import Line, RandomSetups, Stage
from .result import Result
from .rule import Rule
from .scenario import Scenario
from .schedule import Operation, Schedule
from .version import __version__
