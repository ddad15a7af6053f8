"""Hypothesis strategies. Times come from a few small values, so that ties are everywhere."""

from hypothesis import strategies as st

from dffl_env import Instance, Job, RandomSetups, Stage
from dffl_env.kernel.terminals import Terminal

FAMILIES = ["a", "b", "c"]
TIMES = st.sampled_from([0, 0, 1, 1, 2, 3, 5, 0.1, 2.5])
alphas = st.sampled_from([0.0, 0.3, 0.5, 1.0])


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
    st.sampled_from([*Terminal.__members__, "0", "1", "2.5", "-3", "0.1", "1e308"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/"), inner)
        | st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner)
        | st.builds("{}({})".format, st.sampled_from(["abs", "-"]), inner)
    ),
    max_leaves=12,
)
