"""Two runs whose breakdowns and actual times differ only from some moment on look the same until then."""

import random
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from agents.lookahead import SequenceLookahead
from dffl_env import HOLD, Instance, Job, Machine, Stage, evaluate
from dffl_env.kernel.priorities.terminals import Kind, Terminal
from dffl_env.model.job import route_of
from tests.strategies import shop_instance, short

FEATURES = [each.name for each in Terminal if each.kind is not Kind.ABSOLUTE and each < Terminal.GAP]


def with_another_future(instance, schedule, moment, draw):
    """Breakdowns that last until then end at another time, later ones are new, and unfinished operations are slower."""

    def machine(spec):
        kept = [(a, b if b < moment else moment + draw.randint(0, 9)) for a, b in spec.breakdowns if a < moment]
        starts = [moment + draw.randint(0, 6) for _ in range(draw.randint(0, 2))]
        return replace(spec, breakdowns=[*kept, *((start, start + draw.randint(1, 9)) for start in starts)])

    def job(spec):
        route, done = route_of(spec), sum(each.job == spec.id and each.end < moment for each in schedule)
        slower = [replace(task, actual=task.actual * draw.choice([1, 1.5, 3])) for task in route[done:]]
        return replace(spec, processing={}, actual=None, route=[*route[:done], *slower])

    stages = [replace(s, machines=[*map(machine, s.machine_list)] or s.machines) for s in instance.stages]
    jobs = [*map(job, instance.jobs)]
    return Instance(stages, jobs, instance.families, now=instance.now, scenario=instance.scenario)


def all_that_shows(decision, line):
    stages = range(len(line.stages))
    jobs = [job for stage in stages for job in decision.queue(stage)]
    jobs += [each.job for stage in stages for each in decision.machine_states(stage) if each.job is not None]
    jobs += [each.job for each in decision.in_transit()]
    return (
        (decision.stage, decision.can_hold, decision.jobs.tolist(), decision.machines.tolist()),
        {name: decision[name].tolist() for name in Terminal.__members__},
        [(decision.machine_states(stage), decision.machines_open(stage).tolist()) for stage in stages],
        [(decision.job(job), decision.planned_times(job).tolist(), decision.setups(job).tolist()) for job in jobs],
        (decision.in_transit(), [(decision.route(job), decision.operations_done(job)) for job in jobs]),
        [decision.pairs[name].tolist() for name in ("GAP", "LAG", "TTE", "OREADY")],
    )


def seen_in_the_env(instance):
    """The context, the (time, view) of each decision under random actions, and the schedule."""
    arguments = {"holds": True, "skip_forced": False, "max_candidates": 4, "features": FEATURES}
    env = gym.make("DFFL-v0", instance=instance, objective="flow + late + setup + max_tardiness", **arguments).unwrapped
    draw, seen = random.Random(0), []
    (observation, info), reward, is_over = env.reset(seed=0), 0.0, False
    context = env.context
    while not is_over:
        arrays = {name: array.tolist() for name, array in observation.items()}
        if len(decision := env.decision):
            seen.append((decision.now, all_that_shows(decision, context.line), arrays, reward, info))
        observation, reward, is_over, _, info = env.step(HOLD if draw.random() < 0.2 else draw.randrange(4))
    return (context.line, context.scenario, context.rng.random()), seen, env.result.schedule


def seen_by_lookahead(instance):
    class Watched(SequenceLookahead):
        def act(self, decision):
            seen.append((decision.now, self.priorities(decision).tolist()))
            return int(np.argmin(seen[-1][1]))

    seen = []
    return None, seen, evaluate(Watched(), instance).schedule


def differs_only_later(play, instance, seed):
    """Asserts that nothing differs before the moment, and says whether anything does from then on."""
    draw = random.Random(seed)
    context, seen, schedule = play(instance)
    moment = draw.choice(seen)[0] + draw.choice([0.5, 1]) if seen else 0
    other_context, other_seen, _ = play(with_another_future(instance, schedule, moment, draw))
    assert other_context == context
    assert [each for each in other_seen if each[0] < moment] == [each for each in seen if each[0] < moment], seed
    return other_seen != seen


@pytest.mark.parametrize("play", [seen_in_the_env, seen_by_lookahead])
def test_on_small_shops(play):
    assert sum(differs_only_later(play, shop_instance(seed, max_jobs=16), seed) for seed in range(50)) > 20


@pytest.mark.parametrize("play", [seen_in_the_env, seen_by_lookahead])
def test_on_the_line_with_every_feature(play):
    assert differs_only_later(play, short("plant-all", jobs=6).generate(seed=0), seed=1)


def test_lookahead_cannot_tell_whether_any_machine_will_ever_break_down():
    def seen(breakdowns):
        stages = [Stage("cut", 3), Stage("pack", [Machine("packer", breakdowns=breakdowns)])]
        jobs = [Job(f"J{time}", {"cut": time, "pack": 6 - time}, due=8) for time in range(1, 6)]
        return seen_by_lookahead(Instance(stages, jobs))[1]

    assert seen([(1000, 1001)]) == seen([])
