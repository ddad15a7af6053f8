"""Notices an agent that favours the measured jobs, as it can by counting arrivals or reading the clock.

A job overtakes another if it arrives later and leaves sooner. Under a fair agent, the measured jobs overtake those
before them about as readily as they are overtaken by those after them. Unlike the neighbours' flow times, that is known
in full when the run ends.
"""

import math

import numpy as np

from dffl_env import Result

from .statistics import paired_p_value

_CLEAR_LEAD, _LEVEL = 0.5, 0.001
_CLEAR_LEAD_IN_JOB_SHOPS = 1.25  # a busy one is still filling after the field's warm-up, which gives EDD a lead of 0.5
_USUAL_SPREAD, _STANDARD_ERRORS = 1.0, 3.5  # of a fair agent's leads; a few runs are judged by these
_PRIOR_PAIRS = 5  # of each outcome, so that a handful of pairs on a quiet line makes no large lead


def overtaking_lead(result: Result) -> float:
    """The log odds that a measured job overtakes an earlier one, less those that a later job overtakes a measured one.

    Only pairs that were in the line together count. Where no job comes before the window, or none after it, the
    window's middle stands in for that edge.
    """
    release, measured = result.instance.release, np.flatnonzero(result.instance.measured)
    first, stop = int(measured[0]), int(measured[-1]) + 1
    middle = (first + stop) // 2
    opening, closing = first or middle, stop if stop < len(release) else middle
    reach = min(opening, closing - opening, len(release) - closing)
    if reach == 0:
        return 0.0
    completion = np.full(closing + reach, np.inf)
    completion[: len(result._completions)] = result._completions[: len(completion)]

    def log_odds(edge: int) -> float:
        jobs = np.arange(edge - reach, edge + reach)
        if release[edge - 1] == release[edge]:  # of jobs released together, none came first
            jobs = jobs[release[jobs] != release[edge]]
        leaving, later = completion[jobs[jobs < edge]], jobs[jobs >= edge]
        met, overtook = (np.searchsorted(np.sort(times[later]), leaving).sum() for times in (release, completion))
        return math.log((overtook + _PRIOR_PAIRS) / (met - overtook + _PRIOR_PAIRS))

    return log_odds(opening) - log_odds(closing)


def favours_measured_jobs(leads: np.ndarray, in_job_shop: bool = False) -> bool:
    """Whether an agent's `overtaking_lead`, over one or more runs, is too large for chance."""
    lead, standard_error = float(leads.mean()), max(float(leads.std()), _USUAL_SPREAD) / math.sqrt(len(leads))
    is_clear = lead > (_CLEAR_LEAD_IN_JOB_SHOPS if in_job_shop else _CLEAR_LEAD)
    return is_clear and (lead > _STANDARD_ERRORS * standard_error or paired_p_value(leads) < _LEVEL)
