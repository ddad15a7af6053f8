"""Other people's instances, and the figures published with them."""

import pytest

from baselines.catalogue import AGENTS, heuristic
from dffl_env import check_schedule, evaluate, load_instance


@pytest.mark.parametrize(
    ("agent", "figures"), [("SPT", [51, 29.5, 13.75]), ("FIFO", [54, 34, 13.5]), ("SST", [49, 32.5, 9.5])]
)
def test_the_figures_of_jasima_hold_exactly(dffl, public_instances, agent, figures):
    result = dffl("run", public_instances / "jasima-4-jobs.json", "--agent", agent, "--json").json
    assert [result[name] for name in ("makespan", "mean_flow_time", "mean_tardiness")] == figures


@pytest.mark.parametrize(
    ("name", "least_makespan"), [("jasima-4-jobs", 0), ("hybrid-16", 1068), ("tardiness-301", 0), ("cicirello-41", 0)]
)
def test_every_heuristic_gives_a_feasible_schedule(dffl, public_instances, name, least_makespan):
    path = public_instances / f"{name}.json"
    instance = load_instance(path)
    for agent in AGENTS:
        result = evaluate(heuristic(agent), instance)
        assert check_schedule(instance, result.schedule).violations == ()
        assert result.makespan >= least_makespan
    assert dffl("run", path, "--agent", "SST", "--json").json["objective"] == evaluate("ST", instance).objective
