"""All that the other packages may use of the kernel, above all to write compiled agents. It is not for users.

A compiled agent reads a `Sim` through these helpers, and plays it in a loop of `advance` and `apply_or_hold`, which
`play_through` calls. docs/architecture.md has the rules for compiled code.
"""

# ruff: noqa: F401
from .kernel.candidates import can_hold, candidates_at, is_forced, list_candidates
from .kernel.close_calls import UNBEATEN, close_call_of, closest_call
from .kernel.closings import open_stretch
from .kernel.compiling.branchless import lesser, pick
from .kernel.compiling.jit import compiled, inlined, subroutine, untyped_call, vectorised
from .kernel.compiling.lanes import LANES
from .kernel.compiling.records import record
from .kernel.copying import Extent, copy_present, copy_whole_line
from .kernel.costs import Ledger, Metrics, settle
from .kernel.entry import may_hold_now, proceed
from .kernel.events import advance, apply, apply_or_hold, effort_of
from .kernel.hashing import derive_key, uniform, uniforms
from .kernel.inbound import is_held_up, list_inbound, time_until_arrival
from .kernel.loading import resume
from .kernel.observing.observe import View, execute_feature, observe, observe_shop, scaled
from .kernel.observing.shaping import LINE_FORECAST, STAGE_FORECAST, CostForecast, shape, shaped_reward
from .kernel.observing.stepping import observe_summary, show_candidates, show_summary
from .kernel.pairs import CROWDED, NOT_YET, PAIR, PairTable, list_pairs, match, may_reserve
from .kernel.priorities.holding import Ranking, run_rule
from .kernel.priorities.names import terminal_named
from .kernel.priorities.pair_terminals import load_pair_terminal
from .kernel.priorities.program import LARGEST_EXPONENT, Program, best_candidate
from .kernel.priorities.shop_terminals import (
    backlog,
    least_setup_at,
    mean_operation_time,
    queued_work,
    waiting_of_same_family,
)
from .kernel.priorities.terminals import (
    BY_MACHINE,
    HOLDING_TERMINALS,
    NO_OPERATION,
    OBJECTIVE_TERMINALS,
    Kind,
    Terminal,
    compares_machines,
    slack,
    stage_value,
)
from .kernel.setups import changeover_between, own_setup, setup_identity, setup_on, setup_time
from .kernel.state import HOLD, MOST_IN_TRANSIT, SetupKind, Sim, copy_state, job_of, machines_of
from .kernel.timing import (
    free_at,
    has_known_closings,
    is_broken,
    is_eligible,
    lags_left,
    planned_end,
    planned_time,
    time_left,
    time_until_closing,
    wait_for,
    working_time_until,
)
from .simulation.agent import CompiledAgent
from .simulation.pairs import answer
from .simulation.problem import Problem
from .simulation.run import Simulation, play_through
