"""The settings of the named scenarios."""

from typing import Any

DEFAULT_SCENARIO = "steady-u95-s20"

_S20, _S40 = {"uniform": [4, 12]}, {"uniform": [8, 24]}
_THREE_TO_FIVE = {"choice": [3, 4, 5]}
_WEIGHTS = {"choice": [1, 2, 2, 2, 4]}
_HOUR, _DAY = 60, 1440

_CHANGEOVERS = {"families": 5, "setup": {"uniform": [20, 60]}}
_MACHINES = {"families": 5, "speed": {"uniform": [0.5, 2]}, "families_per_machine": 3}
_BREAKDOWNS = {"mean_time_between_failures": 900, "mean_repair": 100, "actual": {"uniform": [0.7, 1.3]}}
_SHIFTS = {
    "shifts": {"period": 7 * _DAY, "open": [[day * _DAY + 6 * _HOUR, day * _DAY + 22 * _HOUR] for day in range(5)]},
    "arrive_in_shifts": True,
    "weight": _WEIGHTS,
}
_WHOLE_PLANT = _CHANGEOVERS | _MACHINES | _BREAKDOWNS | _SHIFTS | {"load": 1.3}
_TIGHT_DUE_DATES = {"due_factor": {"uniform": [1, 1.5]}}

_JOB_SHOP = {"stages": 10, "machines": 1, "setup": 0, "operations": {"integers": [2, 10]}}
_HOLTHAUS = _JOB_SHOP | {
    "processing": {"integers": [1, 49]},
    "due_factor": 4,
    "warmup_jobs": 500,
    "measured_jobs": 2000,
    "objective": "flow",
}
_TIGHT = _JOB_SHOP | {
    "processing": {"uniform": [1, 99]},
    "due_factor": 1.5,
    "warmup_jobs": 1000,
    "measured_jobs": 5000,
    "objective": "tardiness",
}

NAMED_SCENARIOS: dict[str, dict[str, Any]] = {
    "paper-a10-s20": {"machines": _THREE_TO_FIVE, "interarrival_mean": 10, "setup": _S20},
    "paper-a9-s20": {"machines": _THREE_TO_FIVE, "interarrival_mean": 9, "setup": _S20},
    "paper-a10-s40": {"machines": _THREE_TO_FIVE, "interarrival_mean": 10, "setup": _S40},
    "steady-u85-s20": {"load": 0.85, "setup": _S20},
    "steady-u95-s20": {"load": 0.95, "setup": _S20},
    "steady-u95-s40": {"load": 0.95, "setup": _S40},
    "steady-bottleneck": {"machines": _THREE_TO_FIVE, "load": 0.95, "setup": _S20},
    "steady-families": {"load": 0.95, "setup": _S40, "families": 10},
    "steady-tight": {"load": 0.95, "setup": _S20} | _TIGHT_DUE_DATES,
    # The loads of the last five are such that their busiest stage works about 90% of its open time under SST.
    "plant-changeovers": _CHANGEOVERS | {"interarrival_mean": 14.316},
    "plant-machines": _MACHINES | {"load": 0.99},
    "plant-breakdowns": _BREAKDOWNS | {"load": 0.93},
    "plant-shifts": _SHIFTS | {"load": 0.93},
    "plant-all": _WHOLE_PLANT,
    "plant-tight": _WHOLE_PLANT | _TIGHT_DUE_DATES,
    "jobshop-full-u95": _HOLTHAUS | {"operations": 10, "load": 0.95},
    "jobshop-missing-u95": _HOLTHAUS | {"load": 0.95},
    "jobshop-tight-u85": _TIGHT | {"load": 0.85},
    "jobshop-tight-u95": _TIGHT | {"load": 0.95},
    "jobshop-weighted-u85": _TIGHT | {"weight": _WEIGHTS, "load": 0.85},
    "jobshop-weighted-u95": _TIGHT | {"weight": _WEIGHTS, "load": 0.95},
}
