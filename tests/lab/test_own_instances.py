"""A function or a list of instances, wherever a scenario goes."""

import functools
import json
from dataclasses import dataclass

import gymnasium as gym
import numpy as np
import pytest

import agents
import baselines
import gp
from dffl_env import InputError, InputWarning, Instance, Job, Scenario, Stage, evaluate, load_instance, save_instance
from dffl_lab import Comparison, SuiteComparison, compare, compare_suite

SOURCE = """
import numpy as np
from dffl_env import Instance, Job, Stage

def shops(seed, split):
    rng = np.random.default_rng([seed, len(split)])
    stages = [Stage(f"s{n}", int(rng.integers(1, 3)), [[0, 4], [3, 0]]) for n in range(1 + seed % 3)]
    times = lambda: {stage.name: rng.uniform(1, 9) for stage in stages}
    jobs = [Job(f"J{n}", times(), 2 * n, 2 * n + 25, "ab"[rng.integers(2)]) for n in range(rng.integers(15, 30))]
    return Instance(stages, jobs, ["a", "b"])

few = [shops(seed, "test") for seed in range(3)]
"""
exec(SOURCE, namespace := {"__name__": "mine"})  # noqa: S102
shops, FEW = namespace["shops"], namespace["few"]
BY_SPLIT = {split: [shops(seed, split) for seed in range(size)] for split, size in (("train", 5), ("validation", 2))}
SMALL_GP = {"population": 10, "generations": 2, "tuning_rounds": 4, "validation_seeds": 3}
SMALL_RL = {"steps": 2000, "checkpoint_steps": 1000, "validation_seeds": 3}


def objectives(formula, instances):
    return [evaluate(formula, each).objective for each in instances]


def played(env, seed):
    env.reset(seed=seed)
    return env.unwrapped.instance


@pytest.fixture
def folder(tmp_path):
    for split, instances in BY_SPLIT.items():
        (tmp_path / "shops" / split).mkdir(parents=True)
        for number, instance in enumerate(instances, 8):
            save_instance(instance, tmp_path / "shops" / split / f"shop{number}.json")
    (tmp_path / "mine.py").write_text(SOURCE)
    return tmp_path


@pytest.mark.parametrize("env_id", ["DFFL-v0", "DFFL-v1", "DFFLRuleSelect-v1", "DFFLGraph-v0"])
def test_every_env_plays_them(env_id):
    assert played(gym.make(env_id, scenario=shops, split="validation"), 7) == shops(7, "validation")
    assert [played(gym.make(env_id, scenario=FEW), seed) for seed in (0, 1, 5)] == [FEW[0], FEW[1], FEW[2]]
    assert played(gym.make(env_id, scenario=BY_SPLIT, split="train"), 3) == BY_SPLIT["train"][3]


@pytest.mark.parametrize("scenario", [shops, FEW], ids=["function", "list"])
def test_the_vector_env_plays_lines_of_any_size(scenario):
    native, plain = (gym.make_vec("DFFL-v1", 3, mode, scenario=scenario) for mode in (None, "sync"))
    np.testing.assert_equal(native.reset(seed=0), plain.reset(seed=0))
    for _ in range(200):
        np.testing.assert_equal(native.step(np.zeros(3, int)), plain.step(np.zeros(3, int)))


def test_a_function_gets_seeds_of_32_bits_and_may_use_the_global_state():
    def legacy(seed, split):
        np.random.seed(seed)
        return Instance([Stage("cut")], [Job(f"J{n}", {"cut": np.random.uniform(1, 9)}) for n in range(300)])

    env = gym.make("DFFL-v0", scenario=legacy)
    assert played(env, 0) != played(env, None)
    spread = compare(["PT"], legacy, replications=30, workers=4).values("PT")
    assert spread.tolist() == objectives("PT", (legacy(seed, "test") for seed in range(30)))


def test_compare_plays_a_functions_seeds_and_each_of_a_list_once():
    drawn = compare(["PT", "ATCS"], shops, replications=4, seed=2)
    assert drawn.values("PT").tolist() == objectives("PT", (shops(seed, "test") for seed in range(2, 6)))
    assert drawn.runs["ATCS"][0]["parameters"] == baselines.tune("ATCS", shops).parameters
    many = [shops(seed, "test") for seed in range(103)]
    listed = compare(["PT", "ATCS"], many)
    assert listed.values("PT").tolist() == objectives("PT", many)
    assert "ATCS is not tuned for these instances" in repr(listed)
    assert compare(["PT"], many, seed=100, replications=2).values("PT").tolist() == objectives("PT", many[100:102])
    with pytest.raises(InputError, match="has the seeds 0 to 2"):
        compare(["PT"], FEW, replications=4)
    with pytest.raises(InputError, match="the instances differ in their stages"):
        listed.values("PT", "utilisation")


def test_bare_job_shops_are_scored_by_their_makespan():
    shop = Scenario(stages=3, machines=1, operations=3, setup=0, due_factor=False, all_at_start=True, measured_jobs=5)
    bare = [shop.generate(seed).take(scenario=None) for seed in range(3)]
    bare.append(Instance(bare[0].stages, [Job("A", {bare[0].stages[0].name: 4})]))  # its route runs forward
    assert str(compare(None, bare).objective) == "makespan"
    assert str(gp.Settings(scenarios={"train": bare, "validation": bare}).minimised) == "makespan"
    with pytest.raises(InputError, match=r"has instances for the objectives .* and makespan; give one objective"):
        compare(["PT"], bare + FEW)
    assert len(compare(["PT"], bare + FEW, objective="flow").seeds) == 7


@dataclass(frozen=True, kw_only=True)
class Rushed(Scenario):
    def generate(self, seed=0, split="test"):
        return super().generate(seed, split).take(slice(30), due=np.zeros(30), measured=None)


@pytest.mark.parametrize(
    ("scenario", "name"), [(shops, "shops"), (FEW, "a list of 3 instances"), (Rushed(), "Rushed.generate")]
)
def test_a_saved_comparison_says_where_its_instances_came_from(scenario, name, tmp_path):
    comparison = compare(["PT", "composite"], scenario, replications=3)
    assert comparison.runs["composite"][0]["variant"] == "general"
    comparison.save(tmp_path)
    loaded = Comparison.load(tmp_path)
    assert (loaded.source.name, loaded.scenario, isinstance(loaded.source, Scenario)) == (name, None, False)
    assert loaded.values("PT").tolist() == comparison.values("PT").tolist()
    assert f"own instances from {name}" in repr(loaded)
    assert f"own instances from {name}" in (tmp_path / "report.html").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="not stored with a run"):
        compare(["PT"], loaded.source)


def test_a_subclass_is_never_stored_as_one_of_our_scenarios(tmp_path):
    save_instance(Rushed().generate(), tmp_path / "a.json")
    assert load_instance(tmp_path / "a.json").scenario is None
    with pytest.raises(InputError, match="Rushed is a class of your own"):
        Rushed().save(tmp_path / "a.toml")


def test_a_suite_takes_functions(tmp_path):
    compare_suite(["PT"], [shops, Scenario(stages=1, measured_jobs=9)], replications=2).save(tmp_path)
    assert SuiteComparison.load(tmp_path).lines[0] == "shops"
    sizes = [functools.partial(lambda seed, split, jobs: shops(seed, split).take(slice(jobs)), jobs=n) for n in (3, 8)]
    assert [name[-8:] for name in compare_suite(["PT"], sizes, replications=2).lines] == ["[jobs=3]", "[jobs=8]"]
    with pytest.raises(InputError, match="by itself"):
        compare_suite(["PT"], [FEW, "steady-u85-s20"])


def test_gp_scores_them_as_they_are():
    ratio = np.mean(objectives("PT", FEW)) / np.mean(objectives("ST", FEW))
    assert gp.score(["PT"], FEW) == pytest.approx([ratio])
    assert gp.score(["PT"], shops, split="test") == pytest.approx([ratio])


def test_learners_keep_to_their_splits_and_away_from_the_test_seeds():
    asked = set()

    def recorded(seed, split):
        asked.add((split, seed))
        return shops(seed, split)

    gp.evolve(gp.Settings(scenarios=recorded, **SMALL_GP))
    agents.train(agents.Settings(scenario=recorded, **SMALL_RL))
    assert {split for split, _ in asked} == {"train", "validation"}
    assert min(seed for split, seed in asked if split == "validation") > 10**6


def test_learners_select_on_the_whole_validation_list():
    rule = gp.evolve(gp.Settings(scenarios=BY_SPLIT, **SMALL_GP)).best
    own, usual = (np.mean(objectives(each, BY_SPLIT["validation"])) for each in (rule, "ST"))
    assert rule.record["scores"]["ratio_to_sst"] == pytest.approx(own / usual)
    for algo, more in (("ppo", {}), ("ppo-select", {}), ("ppo-imitate", {"imitation_steps": 200})):
        settings = agents.Settings(algo=algo, scenario=BY_SPLIT, **SMALL_RL, **more)
        policy = agents.train(settings, teacher="ST" if more else None)
        own = np.mean(objectives(policy, BY_SPLIT["validation"]))
        assert policy.record["validation_objective"] == pytest.approx(own)


@pytest.mark.parametrize("scenario", [FEW, {"train": FEW}])
def test_nothing_is_split_in_silence(scenario):
    for make in (lambda: gp.Settings(scenarios=scenario), lambda: agents.Settings(scenario=scenario)):
        with pytest.raises(InputError, match="say which are for train and which for validation"):
            make()


@pytest.mark.parametrize(
    ("learn", "settings"),
    [
        (gp.evolve, lambda scenario: gp.Settings(scenarios=scenario, **SMALL_GP)),
        (agents.train, lambda scenario: agents.Settings(scenario=scenario, **SMALL_RL)),
    ],
)
def test_a_run_resumes_only_on_the_same_instances(learn, settings, tmp_path):
    def stop(*progress):
        if np.ravel(progress[0])[0].astype(float) > 0.6:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        learn(settings(shops), out=tmp_path, progress=stop)
    with pytest.raises(InputError, match="shops are not stored with a run; give them again"):
        learn(out=tmp_path, resume=True)
    with pytest.raises(InputError, match=r"scenarios? was \['instances \w+'\] and is now \['instances"):
        learn(settings(lambda seed, split: shops(seed + 1, split)), out=tmp_path, resume=True)
    resumed, whole = (
        getattr(each, "best", each)
        for each in (learn(settings(shops), out=tmp_path, resume=True), learn(settings(shops)))
    )
    assert objectives(resumed, FEW) == objectives(whole, FEW)


def test_the_command_takes_a_function_a_list_and_a_folder(dffl, folder):
    def mean(*arguments):
        return dffl("compare", "--agent", "PT", "--json", "--scenario", *arguments).json["agents"]["PT"]["objective"]

    assert mean(f"{folder}/mine.py:shops", "--replications", 3) == pytest.approx(np.mean(objectives("PT", FEW)))
    assert mean(f"{folder}/mine.py:few") == pytest.approx(np.mean(objectives("PT", FEW)))
    assert mean(folder / "shops", "--split", "train") == mean(folder / "shops" / "train", "--out", folder / "out")
    saved = json.loads((folder / "out" / "comparison.json").read_text())
    assert saved["scenario_settings"]["files"] == [f"shop{number}.json" for number in range(8, 13)]
    assert Comparison.load(folder / "out").values("PT").tolist() == objectives("PT", BY_SPLIT["train"])
    assert dffl("compare", "--scenario", folder / "shops").refused("has no test instances")
    dffl("generate", "--scenario", f"{folder}/mine.py:shops", "--seed", 2, "--out", folder / "one.json")
    assert load_instance(folder / "one.json") == FEW[2]
    assert dffl("compare", "--scenario", folder / "mine.py").refused("name the function or the list")


def test_a_function_from_a_file_reaches_other_processes(folder):
    class Last:
        def act(self, decision):
            return len(decision) - 1

    alone, spread = (compare([Last], f"{folder}/mine.py:shops", replications=4, workers=n) for n in (1, 2))
    assert spread.runs == alone.runs


def test_the_command_learns_from_them(dffl, folder):
    evolve = ("evolve", "--population", 10, "--generations", 1, "--tuning-rounds", 0, "--out", folder / "gp")
    assert dffl(*evolve, "--scenario", folder / "shops" / "train").refused("a folder with train/ and validation/")
    best = dffl(*evolve, "--scenario", folder / "shops", "--json").json["best"]
    assert dffl(*evolve, "--scenario", folder / "shops", "--json", "--resume").json["best"] == best
    train = ("train", "--steps", 500, "--validation-seeds", 2, "--out", folder / "rl", "--json")
    stored = dffl(*train, "--scenario", f"{folder}/mine.py:shops").json["settings"]["scenario"]
    assert stored["own_instances"] == f"{folder}/mine.py:shops"


def test_a_folder_says_what_it_passes_over_and_stops_at_a_bad_file(folder):
    shops = folder / "shops" / "train"
    for name in ("README", "best-known.csv", ".DS_Store"):
        (shops / name).write_text("text")
    with pytest.warns(InputWarning, match="not read as instances: README, best-known.csv$"):
        assert len(compare(["PT"], shops).seeds) == 5
    (shops / "shop9.json").write_text("{")
    with pytest.warns(InputWarning), pytest.raises(InputError, match=r"shop9\.json"):
        compare(["PT"], shops)
    (folder / "shops" / "stray.json").write_text("{}")
    with pytest.raises(InputError, match=r"stray\.json belongs to no split"):
        compare(["PT"], folder / "shops")


def returns_a_dict(seed, split):
    return {"jobs": []}


def takes_only_a_seed(seed):
    return FEW[0]


def ignores_its_seed(seed, split):
    return shops(np.random.default_rng().integers(10**9), split)


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (returns_a_dict, r"test_own_instances.py:returns_a_dict\(0, '\w+'\) must return a dffl_env.Instance, not \{"),
        (takes_only_a_seed, r"takes_only_a_seed\(0, '\w+'\) raised TypeError"),
        (ignores_its_seed, "ignores_its_seed gave two different instances for seed 0"),
        ([FEW[0], "a.json"], "entry 1 must be a dffl_env.Instance"),
        ({"training": FEW}, "unknown split 'training'; did you mean 'train'"),
        ({"test": []}, "the test list is empty"),
        ([], "empty|at least one"),
        (7, "must be a Scenario, its name or its file, a function"),
    ],
)
@pytest.mark.parametrize(
    "use", [lambda s: gym.make("DFFL-v0", scenario=s), lambda s: compare(["PT"], s), lambda s: gp.score(["PT"], s)]
)
def test_what_gives_no_instances_is_refused_by_name(use, scenario, message):
    with pytest.raises(InputError, match=message):
        use(scenario)
