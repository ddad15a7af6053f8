"""Hypothesis strategies. Times come from a few small values, so that ties are everywhere."""

import random
from dataclasses import replace

from hypothesis import strategies as st

from dffl_env import Instance, Job, Machine, RandomSetups, Running, Scenario, Shifts, Stage, Task
from dffl_env.kernel.priorities.terminals import HOLDING_TERMINALS, Terminal
from dffl_env.model.fields import BACKLOG, FEATURES, PLANT_FEATURES, ROUTES
from dffl_env.model.job import route_of
from dffl_env.model.objective import TERMS

PLAIN_TERMINALS = [name for name in Terminal.__members__ if name not in HOLDING_TERMINALS]
FAMILIES = ["a", "b", "c"]
TIMES = st.sampled_from([0, 0, 1, 1, 2, 3, 5, 0.1, 2.5])
alphas = st.sampled_from([0.0, 0.3, 0.5, 1.0])
objectives = st.sampled_from([*TERMS, " + ".join(f"{factor}*{term}" for factor, term in enumerate(TERMS, start=1))])


@st.composite
def stages(draw, name):
    row = st.lists(TIMES, min_size=3, max_size=3)
    tables = st.tuples(st.none() | st.lists(row, min_size=3, max_size=3), st.none() | row)
    hashed = st.tuples(st.builds(RandomSetups, st.just(0), st.just(3), st.integers(0, 9)), st.none())
    return Stage(name, draw(st.integers(1, 3)), *draw(tables | hashed))


@st.composite
def instances(draw, max_jobs=14, max_stages=4):
    line = [draw(stages(f"s{index}")) for index in range(draw(st.integers(1, max_stages)))]
    jobs = [
        Job(
            f"j{index}",
            {stage.name: draw(TIMES) for stage in line},
            release=draw(st.integers(0, 6)),
            due=draw(st.none() | st.integers(0, 20)),
            family=draw(st.sampled_from(FAMILIES)),
            measured=index == 0 or draw(st.sampled_from([True, True, False])),
        )
        for index in range(draw(st.integers(1, max_jobs)))
    ]
    return Instance(line, jobs, FAMILIES)


formulas = st.recursive(
    st.sampled_from(
        [
            *(name for name in Terminal.__members__ if name not in HOLDING_TERMINALS),
            "0",
            "1",
            "2.5",
            "-3",
            "0.1",
            "1e308",
        ]
    ),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/"), inner)
        | st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner)
        | st.builds("{}({})".format, st.sampled_from(["abs", "-"]), inner)
    ),
    max_leaves=12,
)


def crowded_instance(seed, jobs=60):
    """Whole-number times from a few values, skipped stages and zero setups, arriving faster than they are served."""
    draw = random.Random(seed)

    def row():
        return draw.choices([0, 0, 1, 2, 4], k=len(FAMILIES))

    line = [Stage(f"s{index}", draw.randint(1, 4), [row() for _ in FAMILIES], row()) for index in range(4)]
    listed = [
        Job(
            f"j{index}",
            {stage.name: draw.choice([0, 1, 2, 2, 3, 7]) for stage in line},
            release=draw.randint(0, 12),
            due=draw.choice([None, draw.randint(0, 30), draw.randint(0, 90)]),
            family=draw.choice(FAMILIES),
            measured=index == 0 or draw.random() < 0.8,
        )
        for index in range(jobs)
    ]
    return Instance(line, listed, FAMILIES)


def plant_instances(max_jobs=12, max_stages=3, without=()):
    """Small lines with any features but those in `without`. A failure prints the call that makes its line."""
    sizes = st.just(max_jobs), st.just(max_stages), st.just(tuple(without))
    return st.builds(plant_instance, st.integers(0, 2**32), *sizes)


def plant_instance(seed, max_jobs=12, max_stages=3, without=()):
    """Times are small whole numbers and speeds powers of two, so closings, completions and arrivals coincide."""
    return _drawn(seed, PLANT_FEATURES, _plant_job, max_jobs, max_stages, without)


def shop_instances(max_jobs=12, max_stages=3, without=()):
    """As `plant_instances`, with the features of routes too."""
    sizes = st.just(max_jobs), st.just(max_stages), st.just(tuple(without))
    return st.builds(shop_instance, st.integers(0, 2**32), *sizes)


def shop_instance(seed, max_jobs=12, max_stages=3, without=()):
    """A small plant whose jobs may take any route, with own setups and families, lags and earliest times."""
    return _drawn(seed, FEATURES, _shop_job, max_jobs, max_stages, without)


def transit_instance(seed, jobs=45):
    """Far more jobs are in transit to one stage than there are machines or than pairs list, while others wait."""
    draw = random.Random(seed)
    line = [_plant_stage(draw, lambda feature, share=0: feature == "breakdowns", name) for name in ("s0", "s1")]

    def route(index):
        if index % 8 == 0:
            return [Task(name, draw.randint(1, 3)) for name in ("s0", "s0", "s1", "s0")]
        last = Task("s1", 1, family=draw.choice(FAMILIES), lag=draw.choice([0, 0, 30]))
        first = Task("s0", draw.randint(1, 2), setup=draw.randint(0, 1), not_before=draw.randint(12, 60))
        return [first, last][: draw.randint(1, 2)]

    listed = [
        Job(f"j{index}", route=route(index), release=draw.randint(0, 3), due=draw.randint(0, 90), family=family)
        for index, family in enumerate(draw.choices(FAMILIES, k=jobs))
    ]
    return Instance(line, listed, FAMILIES)


def _drawn(seed, possible, draw_job, max_jobs, max_stages, without):
    draw = random.Random(seed)
    features = {name for name in possible if draw.random() < 0.7 and name not in without}

    def uses(feature, share=0.5):
        return feature in features and draw.random() < share

    line = [_plant_stage(draw, uses, f"s{index}") for index in range(draw.randint(1, max_stages))]
    count, now = draw.randint(1, max_jobs), draw.randint(1, 8) if uses(BACKLOG) else None
    jobs = [draw_job(draw, uses, index, line, latest=draw.choice([4, 2 * count])) for index in range(count)]
    taken = set()
    for index, job in enumerate(jobs):
        if now is not None and job.release <= now and (route := route_of(job)) and uses("running jobs", 0.4):
            stage = next(stage for stage in line if stage.name == route[0].stage)
            machine = draw.choice(_eligible(stage, route[0].family or job.family, route[0].time))
            if (stage.name, machine) not in taken:
                taken.add((stage.name, machine))
                jobs[index] = replace(job, running=Running(machine, now + draw.randint(1, 6)))
    return Instance(line, jobs, FAMILIES, now=now)


def _plant_stage(draw, uses, name):
    def row():
        return draw.choices([0, 0, 1, 2, 4], k=len(FAMILIES))

    def intervals(feature):
        starts = draw.choices(range(30), k=draw.randint(1, 4)) if uses(feature) else []
        return [(start, start + draw.choice([0, 1, 1, 2, 3, 9])) for start in starts]

    def shifts():
        period = draw.randint(2, 12)
        return Shifts(period, [sorted(draw.sample(range(period + 1), 2)) for _ in range(draw.randint(1, 3))])

    setups = [draw.choice([None, *[[row() for _ in FAMILIES]] * 4]), draw.choice([None, row()])]
    if draw.random() < 0.15:
        return Stage(name, draw.randint(1, 3), *setups)
    shared = shifts()
    machines = [
        Machine(
            f"m{index}",
            speed=draw.choice([0.5, 2, 4]) if uses("speeds") else 1,
            families=draw.sample(FAMILIES, draw.randint(1, 2)) if uses("machine families") else None,
            shifts=draw.choice([shared, shifts()]) if uses("shifts", 0.7) else None,
            stops=intervals("stops"),
            breakdowns=intervals("breakdowns"),
            mean_repair=draw.choice([1, 2, 5]) if uses("breakdowns", 0.7) else 0,
            set_up_for=draw.choice(FAMILIES) if uses("set_up_for") else None,
        )
        for index in range(draw.randint(1, 3))
    ]
    return Stage(name, machines, *setups)


def _plant_job(draw, uses, index, line, latest):
    family, processing = draw.choice(FAMILIES), {}
    for stage in line:
        if (eligible := _eligible(stage, family)) and draw.random() < 0.85:
            processing[stage.name] = _time(draw, uses, stage, eligible)
    return Job(
        f"j{index}",
        processing,
        release=draw.randint(0, latest),
        due=draw.choice([None, draw.randint(-5, 20), draw.randint(0, 30), draw.randint(0, 60)]),
        family=family,
        measured=index == 0 or draw.random() < 0.8,
        weight=draw.choice([0.5, 2, 3]) if uses("weights") else 1,
        actual={name: draw.choice([0.5, 1.5, 2, 3]) for name in processing if uses("actual times")},
    )


def _shop_job(draw, uses, index, line, latest):
    job, route = _plant_job(draw, uses, index, line, latest), []
    for stage in draw.choices(line, k=draw.randint(1, 5)) if uses(ROUTES, 0.8) else line:
        family = draw.choice(FAMILIES) if uses("families by operation", 0.4) else None
        if eligible := _eligible(stage, family or job.family):
            details = {
                "setup": draw.choice([0.5, 1, 3]) if uses("own setups") else 0,
                "actual": draw.choice([0.5, 1.5, 2, 3]) if uses("actual times") else 1,
                "lag": draw.choice([1, 1, 2, 5, 12]) if uses("lags", 0.4) else 0,
                "not_before": job.release + draw.randint(0, 14) if uses("earliest times", 0.25) else None,
            }
            route.append(Task(stage.name, _time(draw, uses, stage, eligible), family=family, **details))
    return job if draw.random() < 0.15 else replace(job, processing={}, actual=None, route=route)


def _time(draw, uses, stage, eligible):
    time = draw.choice([1, 2, 2, 3, 4, 7])
    if stage.machine_list and uses("times by machine", 0.3):
        names = draw.choice(eligible), draw.choice(stage.machine_names), draw.choice(stage.machine_names)
        return {name: draw.choice([1, 2, 3, 5]) for name in names}
    return time


def _eligible(stage, family, time=None):
    names = [each.name for each in stage.machine_list if each.families is None or family in each.families]
    names = names if stage.machine_list else stage.machine_names
    return [name for name in names if not isinstance(time, dict) or name in time]


def short(name="steady-u95-s20", jobs=30):
    """A named scenario with a short run: this many jobs each of warm-up, measured and trailing."""
    return Scenario.named(name).replace(warmup_jobs=jobs, measured_jobs=jobs, trailing_jobs=jobs)
