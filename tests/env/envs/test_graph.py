"""`DFFLGraph-v0`, against a graph that is built from the public methods of `Decision`."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode

from dffl_env import InputError, Instance, Job, Stage, Task, evaluate, load_instance

from ...strategies import short
from ...test_core_docs import table
from ..test_forks import LINES, ROUTED, as_planned

TIGHT = {"max_operations": 20, "max_machines": 5, "max_links": 30, "max_candidates": 4}


def column(env, observation, name):
    return observation["operations"][:, env.unwrapped.operation_columns.index(name)]


def steps(env, count, seed=0):
    (observation, info), rng = env.reset(seed=seed), np.random.default_rng(seed)
    for _ in range(count):
        yield observation, info
        observation, _, is_over, _, info = env.step(rng.choice(np.flatnonzero(observation["action_mask"])))
        if is_over:
            return


def unfinished(env):
    """Each operation as its job, its place in the route and its task."""
    decision, released = (
        env.unwrapped.decision,
        np.flatnonzero(env.unwrapped.instance.release <= env.unwrapped.decision.now),
    )
    routes = ((job, list(enumerate(decision.route(job)))) for job in released)
    return [(job, *each) for job, route in routes for each in route[decision.operations_done(job) :]]


def test_a_worked_case():
    jobs = [
        Job("A", route=[Task("saw", 6, lag=3), Task("paint", 2, setup=1)], due=8),
        Job("B", route=[Task("saw", 4)], release=1, weight=2),
        Job("C", route=[Task("paint", 8), Task("saw", 4)], release=2),
        Job("D", route=[Task("saw", 1)], release=9),
    ]
    env = gym.make("DFFLGraph-v0", instance=Instance([Stage("saw"), Stage("paint")], jobs), skip_forced=False)
    env.reset()
    seen = env.step(0)[0]  # at time 2, A is being sawn, B waits, and C is to start. Its operations take 6 in the mean.
    assert seen["operation_mask"].sum() == 5
    assert seen["operation_job"][:5].tolist() == [0, 0, 1, 2, 2]
    assert seen["next_operation"][:6].tolist() == [1, -1, -1, 4, -1, -1]
    times = {"time": [6, 2, 4, 8, 4], "work_left": [8, 2, 4, 12, 4], "earliest_end": [4, 9, 4, 8, 12]}
    times |= {
        "lag": [3, 0, 0, 0, 0],
        "wait": [0, 0, 1, 0, 0],
        "age": [2, 2, 1, 0, 0],
        "time_until_due": [6, 6, 0, 0, 0],
    }
    counts = {"operations_left": [2, 1, 1, 2, 1], "operations_before": [0, 1, 0, 0, 1], "weight": [1, 1, 2, 1, 1]}
    counts |= {"is_waiting": [0, 0, 1, 1, 0], "is_running": [1, 0, 0, 0, 0], "has_due_date": [1, 1, 0, 0, 0]}
    for name in env.unwrapped.operation_columns:
        assert column(env, seen, name)[:5] == pytest.approx(counts.get(name) or np.divide(times[name], 6)), name
    machines = np.array([[4 / 6, 1, 0, 0, 1000, 0.8, 0, 0.5, 1, 4 / 6], [0, 0, 0, 0, 1000, 1, 1, 1, 1, 8 / 6]])
    assert seen["machines"][:2] == pytest.approx(machines)
    assert seen["machine_operation"][:3].tolist() == [0, -1, -1]
    assert seen["links"][seen["link_mask"] > 0].tolist() == [[0, 0], [2, 0], [3, 1], [1, 1], [4, 0]]
    assert 6 * seen["link_features"][:5] == pytest.approx(np.array([[6, 0], [4, 0], [8, 0], [2, 1], [4, 0]]))
    assert seen["action_links"][0].tolist() == [3, 1]


@pytest.mark.parametrize("scenario", LINES, ids=lambda each: each.name)
def test_it_shows_what_the_decision_does(scenario):
    env = gym.make("DFFLGraph-v0", scenario=scenario, holds=True)
    for seen, info in steps(env, 80):
        decision, line, rows = env.unwrapped.decision, env.unwrapped.instance.line, unfinished(env)
        unit, firsts = decision["MPT"][0], np.cumsum([0, *(stage.machines for stage in line.stages)])
        assert (seen["operation_mask"].sum(), info["hidden_operations"], info["hidden_links"]) == (len(rows), 0, 0)
        is_link = seen["link_mask"] > 0
        links = dict(zip(map(tuple, seen["links"][is_link]), unit * seen["link_features"][is_link], strict=True))
        assert len(links) == is_link.sum()
        for row, (job, place, task) in enumerate(rows):
            stage = line.stage_names.index(task.stage)
            assert seen["next_operation"][row] == (row + 1 if place + 1 < len(decision.route(job)) else -1)
            if all(each.stage != task.stage for each in decision.route(job)[decision.operations_done(job) : place]):
                expected = zip(decision.planned_times(job, stage), decision.setups(job, stage), strict=True)
                for machine, (time, setup) in enumerate(expected, firsts[stage]):
                    assert links.get((row, machine), [np.inf, setup]) == pytest.approx([time, setup], rel=1e-5)
        states = [each for stage in range(len(line.stages)) for each in decision.machine_states(stage)]
        for machine, (job, free_at) in enumerate(states):
            row = seen["machine_operation"][machine]
            assert (None if row < 0 else rows[row][0]) == job
            assert unit * seen["machines"][machine, 0] == pytest.approx(free_at - decision.now, rel=1e-5)
        actions = [(*rows[row][:2], machine) for row, machine in seen["action_links"][: len(decision)]]
        machines = firsts[decision.stage] + decision.machines
        assert actions == list(zip(decision.jobs, decision.operations, machines, strict=True))
        assert (seen["action_links"][32].tolist(), seen["action_candidate"][32]) == ([-1, -1], -1)  # the hold
        assert data_equivalence(decision.state(), seen, exact=True)
        assert seen in env.observation_space


@pytest.mark.parametrize(
    "source", [{"scenario": LINES[1]}, {"scenario": ROUTED}, {"instance": as_planned(LINES[0].generate())}]
)
def test_what_passes_the_padding_is_left_out_by_rule_and_counted(source):
    roomy = gym.make("DFFLGraph-v0", **source, max_candidates=4)
    tight, cut = gym.make("DFFLGraph-v0", **source, **TIGHT), 0
    for (whole, _), (seen, info) in zip(steps(roomy, 150), steps(tight, 150), strict=True):
        total, count = whole["operation_mask"].sum(), seen["operation_mask"].sum()
        assert (count, info["hidden_operations"]) == (min(total, 20), total - count)
        assert info["hidden_machines"] == whole["machine_mask"].sum() - 5
        jobs = whole["operation_job"][total - 1] + 1
        depth = column(tight, seen, "operations_before")[:count].max()
        assert seen["operation_job"][count - 1] + 1 == min(jobs, 20)
        nearer = (column(roomy, whole, "operations_before")[:total] < depth).sum()
        assert (column(tight, seen, "operations_before")[:count] < depth).sum() == nearer
        for name, side in (("operations", 0), ("machines", 1)):
            actions = seen["action_mask"].sum()
            ours, theirs = (each[name][each["action_links"][:actions, side]] for each in (seen, whole))
            assert ours.tolist() == theirs.tolist()
        assert (seen["links"] < [count, 5]).all()
        cut += info["hidden_operations"] > 0
    assert cut


def test_links_past_the_padding_are_counted():
    few, every = (gym.make("DFFLGraph-v0", scenario=LINES[0], max_links=most) for most in (10, 5000))
    for (seen, info), (whole, _) in zip(steps(few, 40), steps(every, 40), strict=True):
        assert seen["links"].tolist() == whole["links"][:10].tolist()
        assert info["hidden_links"] == max(whole["link_mask"].sum() - 10, 0)


@pytest.mark.parametrize("scenario", LINES, ids=lambda each: each.name)
def test_it_passes_check_env(scenario):
    check_env(gym.make("DFFLGraph-v0", scenario=scenario).unwrapped)


def test_a_published_file_scores_as_under_an_agent(tmp_path):
    class ShortestLink:
        def act(self, decision):
            state = decision.state(max_candidates=2)
            return state["action_candidate"][choose(state)]

    def choose(state):
        return np.where(state["action_mask"], state["operations"][state["action_links"][:, 0], 0], np.inf).argmin()

    (tmp_path / "shop.txt").write_text("4 2\n0 3 1 2\n0 2 1 4\n0 5 1 1\n0 1 1 6\n")
    env = gym.make("DFFLGraph-v0", instance=tmp_path / "shop.txt", objective="makespan", max_candidates=2)
    seen, is_over = env.reset()[0], False
    while not is_over:
        env = pickle.loads(pickle.dumps(env))
        seen, _, is_over, _, info = env.step(choose(seen))
    assert info["objective"] == evaluate(ShortestLink(), load_instance(tmp_path / "shop.txt")).makespan
    assert not seen["operation_mask"].any()


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_the_vector_env_is_the_sync_one(mode):
    arguments = {"scenario": [short("plant-all", 3), ROUTED, short("steady-u95-s20", 3)], "holds": True} | TIGHT
    native = gym.make_vec("DFFLGraph-v0", 4, autoreset_mode=mode, **arguments)
    plain = gym.make_vec("DFFLGraph-v0", 4, "sync", {"autoreset_mode": mode}, **arguments)
    assert type(native).__name__ == "DFFLGraphVectorEnv"
    np.testing.assert_equal(native.reset(seed=3), plain.reset(seed=3))
    ends = 0
    for actions in np.random.default_rng(0).integers(5, size=(500, 4)):
        ours, theirs = native.step(actions), plain.step(actions)
        finals = [[*each[4].pop("final_obs", ())] for each in (ours, theirs)]
        np.testing.assert_equal((ours, finals[0]), (theirs, finals[1]))
        ends += ours[2].sum()
    assert ends > 4


@pytest.mark.parametrize("name", TIGHT)
def test_a_padding_is_checked(name):
    with pytest.raises(InputError, match=f"{name} must be a whole number from 1"):
        gym.make("DFFLGraph-v0", **{name: 0})


def test_the_manual_lists_the_columns_in_order():
    def names(header):
        return tuple(name for row in table("env", header) for name in row[0].split(", "))

    env = gym.make("DFFLGraph-v0").unwrapped
    assert (names("of an operation"), names("of a machine")) == (env.operation_columns, env.machine_columns)
