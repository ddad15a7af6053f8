import hashlib

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from dffl_env import Scenario, evaluate
from dffl_env.kernel.hashing import uniforms
from dffl_env.model.checker.durations import SetupLookup, steps_of
from dffl_env.scenarios.distributions import Distribution, portable_exp, portable_log

PINNED = {
    ("paper-a10-s20", "test"): "93680d9823ab",
    ("paper-a9-s20", "test"): "f00e42e00c97",
    ("paper-a10-s40", "test"): "be4b23cba1af",
    ("steady-u85-s20", "test"): "b91b0e6444fd",
    ("steady-u95-s20", "test"): "e72605cacde4",
    ("steady-u95-s20", "train"): "7b49bb45a064",
    ("steady-u95-s20", "validation"): "7e4f338ff7f1",
    ("steady-u95-s40", "test"): "b32174009443",
    ("steady-bottleneck", "test"): "e9a3d9972f72",
    ("steady-families", "test"): "78c5e71d8acd",
    ("steady-tight", "test"): "da95999f2bfa",
}


def fingerprint(instance):
    line = [(s.machines, getattr(s.setup, "key", s.setup), s.initial_setup) for s in instance.stages]
    columns = (instance.release, instance.due, instance.processing, instance.family, instance.measured)
    return hashlib.sha256(repr([line, *(column.tolist() for column in columns)]).encode()).hexdigest()[:12]


def fits(values, distribution):
    return stats.kstest(values, distribution.cdf).pvalue > 0.001


def test_a_seed_gives_the_same_instance_in_every_release():
    """If this fails, published scores have changed: mend the code, never these figures."""
    assert {name for name, _ in PINNED} == {name for name in Scenario.names() if name.startswith(("paper", "steady"))}
    assert {(name, split): fingerprint(Scenario.named(name).generate(1, split)) for name, split in PINNED} == PINNED
    assert evaluate("ST", Scenario().generate(1)).objective == 269.1836603722698
    env = gym.make("DFFL-v0")
    env.reset(seed=1)
    env.reset()
    assert env.unwrapped.instance.release[0] == 4.4204953917838745


def test_the_hash_is_splitmix64():
    first_outputs_of_seed_0 = [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]
    assert uniforms(0, 3).tolist() == [(bits >> 11) / 2**53 for bits in first_outputs_of_seed_0]


def test_splits_and_seeds_are_unrelated():
    cases = [(seed, split) for seed in (0, 1) for split in ("train", "validation", "test")]
    instances = [Scenario().generate(*case) for case in cases]
    for draws in ([np.diff(each.release) for each in instances], [each.processing[:, 0] for each in instances]):
        assert np.abs(np.corrcoef(draws) - np.eye(len(cases))).max() < 0.07
    assert len({stage.setup.key for each in instances for stage in each.stages}) == 8 * len(cases)


@pytest.mark.parametrize(
    ("name", "gap", "low", "high"),
    [("paper-a10-s20", 10, 4, 12), ("paper-a9-s20", 9, 4, 12), ("paper-a10-s40", 10, 8, 24)],
)
def test_the_papers_lines_follow_its_recipe(name, gap, low, high):
    instance = Scenario.named(name).generate(seed=0)
    visits, lookup = instance.processing > 0, SetupLookup(instance).between
    assert instance.measured.tolist() == [False] * 1000 + [True] * 450 + [False] * 1450
    assert fits(np.diff(instance.release), stats.expon(0, gap))
    assert fits(instance.processing[visits], stats.uniform(20, 40))
    work = (instance.processing + visits * (low + high) / 2).sum(axis=1)
    assert fits((instance.due - instance.release) / work, stats.uniform(1, 3))

    steps = [steps_of(job)[0] for job in instance.jobs[:40]]
    setups = np.array([[[lookup(stage, i, j) for j in steps] for i in (None, *steps)] for stage in instance.stages[:2]])
    differ = ~np.eye(41, 40, -1, dtype=bool)  # a job has no changeover after itself
    assert fits(setups[:, differ].ravel(), stats.uniform(low, high - low))
    others = (setups[0, 1:].T, setups[1, 1:], setups[0, :-1])  # reversed, at the next stage, after another job
    pairs = differ[1:] & differ[:-1]
    assert all(abs(np.corrcoef(setups[0, 1:][pairs], other[pairs])[0, 1]) < 0.1 for other in others)


def test_each_job_draws_its_own_skip_probability():
    visited = (Scenario(measured_jobs=9000).generate().processing > 0).sum(axis=1)
    chances = np.mean([stats.binom.pmf(range(9), 8, 1 - skip) for skip in (0, 0.05, 0.4)], axis=0)
    expected = np.array([chances[0] + chances[1], *chances[2:]]) * len(visited)
    assert stats.chisquare(np.bincount(visited)[1:], expected).pvalue > 0.001
    assert set((Scenario(skip_probabilities=[1]).generate().processing > 0).sum(axis=1)) == {1}


def test_the_bottleneck_line_draws_its_machines_and_loads_the_tightest_stage():
    scenario, counts = Scenario.named("steady-bottleneck").replace(measured_jobs=1, warmup_jobs=0), []
    for seed in range(60):
        machines = [stage.machines for stage in scenario.generate(seed).stages]
        assert max(scenario.loads(machines)) == pytest.approx(0.95)
        counts += machines
    assert set(counts) == {3, 4, 5}
    assert stats.chisquare(np.bincount(counts)[3:]).pvalue > 0.001


def test_families_have_no_setup_within_them():
    instance = Scenario.named("steady-families").generate(seed=0)
    tables = np.array([stage.setup for stage in instance.stages])
    assert not tables[:, np.eye(10, dtype=bool)].any()
    assert fits(tables[:, ~np.eye(10, dtype=bool)].ravel(), stats.uniform(8, 16))
    assert stats.chisquare(np.bincount(instance.family, minlength=10)).pvalue > 0.001
    assert np.array_equal(instance.release, Scenario.named("steady-u95-s40").generate(seed=0).release)


def test_a_longer_run_starts_with_the_same_jobs():
    brief, long = (Scenario(warmup_jobs=0, measured_jobs=jobs, trailing_jobs=0).generate(3) for jobs in (20, 90))
    assert (brief.jobs, brief.line) == (long.jobs[:20], long.line)


@pytest.mark.parametrize(
    ("spec", "truth"),
    [
        ({"uniform": [2, 7]}, stats.uniform(2, 5)),
        ({"exponential": 4}, stats.expon(0, 4)),
        ({"triangular": [1, 2, 5]}, stats.triang(0.25, 1, 4)),
        ({"integers": [3, 9]}, stats.randint(3, 10)),
        ({"normal": [40, 2]}, stats.norm(40, 2)),
        ({"normal": [2, 4]}, stats.truncnorm(-0.5, np.inf, 2, 4)),
        ({"lognormal": [3, 6]}, stats.lognorm(np.log(5) ** 0.5, 0, 3 / 5**0.5)),
    ],
)
def test_distributions_equal_scipys(spec, truth):
    distribution, chances = Distribution.parse(spec, "processing"), np.linspace(0.0001, 0.9999, 101)
    assert distribution.draw(chances) == pytest.approx(truth.ppf(chances), rel=1e-5, abs=1e-5)
    assert distribution.mean == pytest.approx(truth.mean())
    least, greatest = distribution.draw(np.array([0, 1 - 2.0**-53]))
    assert 0 <= least < greatest < np.inf


def test_the_portable_logarithm_and_exponential_are_accurate():
    values = np.geomspace(2.0**-53, 1, 999)
    assert portable_log(values) == pytest.approx(np.log(values), rel=1e-15, abs=0)
    assert portable_exp(np.log(values)) == pytest.approx(values, rel=1e-14, abs=0)
