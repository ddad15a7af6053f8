from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

pytest.importorskip("sb3_contrib")

import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from agents import Settings, load_policy, save_policy, train
from agents.networks import Decisions
from agents.policies.array_file import read_arrays, write_arrays
from agents.training.checkpoint import FORMAT, Checkpoint
from agents.training.run import _learner_for
from dffl_env import InputError, InputWarning, Rule, Scenario, evaluate

from .rl_lines import CROWDED, ONE_MACHINE, SMALL

FORMATS = Path(__file__).parents[1] / "formats"
LONGER = SMALL.replace(measured_jobs=400)
BRIEF = {"scenario": LONGER, "steps": 4096, "checkpoint_steps": 2048, "validation_seeds": 2}


def mean_objective(agent, scenario, split="test", seeds=3):
    return np.mean([evaluate(agent, scenario.generate(seed, split)).objective for seed in range(seeds)])


def test_ppo_learns_shortest_first_on_one_machine():
    policy = train(Settings(scenario=ONE_MACHINE, steps=60_000, validation_seeds=2))
    best, first_come = mean_objective("PT", ONE_MACHINE), mean_objective("0", ONE_MACHINE)
    assert first_come > 1.3 * best
    assert mean_objective(policy, ONE_MACHINE) < 1.05 * best


def test_ppo_learns_to_serve_heavy_jobs_first_at_any_scale_of_the_objective():
    line = ONE_MACHINE.replace(weight={"choice": [1, 20]})
    policy = train(Settings(scenario=line, objective="1000*flow", steps=40_000, validation_seeds=2))
    assert policy.record["settings"]["objective"] == "1000*flow"
    assert mean_objective("PT/W", line) < 0.9 * mean_objective("PT", line)
    assert mean_objective(policy, line) < 0.95 * mean_objective("PT", line)


def test_a_run_keeps_its_objective_and_validates_by_it(tmp_path):
    settings = Settings(**BRIEF, objective="setup + 9*late")
    record = train(settings, out=tmp_path / "run").record
    instances = [LONGER.generate(seed, "validation") for seed in range(2)]
    sst = [evaluate("ST", each) for each in instances]
    assert record["sst_validation_objective"] == pytest.approx(np.mean([each.setup + 9 * each.late for each in sst]))
    assert Checkpoint.load(tmp_path / "run").settings == settings
    with pytest.raises(InputError, match=r"objective was '9\*late \+ setup' and is now 'makespan'"):
        train(replace(settings, objective="makespan"), out=tmp_path / "run", resume=True)
    with pytest.raises(InputError, match="not both"):
        Settings(alpha=0.5, objective="flow")


@pytest.mark.parametrize("algo", ["ppo-select", "dqn-select"])
def test_selectors_learn_the_right_rule_on_one_machine(algo):
    rules = ["-PT", "0", "PT", "-WAIT*PT"]
    settings = Settings(
        algo=algo, scenario=ONE_MACHINE, rules=rules, steps=10_000, validation_seeds=1, learning_rate=0.01
    )
    policy = train(settings)
    assert policy.record["chosen_at_step"] > 0
    assert mean_objective(policy, ONE_MACHINE) < 1.1 * mean_objective("PT", ONE_MACHINE)


def test_ppo_imitate_copies_any_agent():
    class LongestFirst:
        def act(self, decision):
            return int(decision["PT"].argmax())

    settings = Settings(algo="ppo-imitate", scenario=ONE_MACHINE, imitation_steps=2000, steps=1, validation_seeds=2)
    record = train(settings, teacher=LongestFirst()).record
    copied = record["history"][0]
    assert record["teacher"] == "LongestFirst"
    assert copied["imitation/agreement"] > 0.9
    assert copied["objective"] == pytest.approx(mean_objective("-PT", ONE_MACHINE, "validation", 2), rel=0.05)


@pytest.mark.parametrize("algo", ["ppo", "ppo-select", "dqn-select"])
def test_the_saved_policy_picks_what_the_torch_model_picks(algo, tmp_path):
    learner = _learner_for(settings := Settings(algo=algo, holds=False, **BRIEF))
    learner.prepare()
    torch.manual_seed(1)
    for parameter in learner.network.parameters():
        torch.nn.init.normal_(parameter, std=0.5)
    save_policy(learner.policy(), tmp_path / "policy.npz")
    policy = load_policy(tmp_path / "policy.npz")
    assert policy.weights[0].any()  # the normalisation's statistics are in the file
    env_id, choose = ("DFFL-v0", policy.act) if algo == "ppo" else ("DFFLRuleSelect-v0", policy.rule_for)
    env = gym.make(env_id, scenario=CROWDED, features=settings.features, shop_features=settings.shop_features)
    (observation, _), over, actions = env.reset(seed=0), False, set()
    while not over:
        if algo == "ppo":
            batch = {name: torch.as_tensor(array)[None] for name, array in observation.items()}
            action = int(learner.network(Decisions.unpadded(batch)).argmax())
        else:
            action = int(learner.model.predict(observation, deterministic=True)[0])
        actions.add(action)
        assert choose(env.unwrapped.decision) == action
        observation, _, over, _, _ = env.step(action)
    assert len(actions) > 1


@pytest.mark.parametrize("algo", ["ppo", "ppo-select", "dqn-select"])
def test_a_resumed_run_ends_exactly_as_an_unbroken_one(algo, tmp_path):
    def interrupt(done, _):
        if done > 0.5:
            raise KeyboardInterrupt

    settings = Settings(algo=algo, **BRIEF | {"steps": 2048 if "select" in algo else 16_000, "checkpoint_steps": 1024})
    train(settings, out=tmp_path / "whole")
    with pytest.raises(KeyboardInterrupt):
        train(settings, out=tmp_path / "broken", progress=interrupt)
    assert len(Checkpoint.load(tmp_path / "broken").history) == 2
    train(out=tmp_path / "broken", resume=True)

    whole, broken = Checkpoint.load(tmp_path / "whole"), Checkpoint.load(tmp_path / "broken")
    assert any(array.any() for name, array in whole.state.items() if "exp_avg" in name)
    np.testing.assert_equal(broken.state, whole.state)
    assert [row["objective"] for row in broken.history] == [row["objective"] for row in whole.history]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    train(Settings(**BRIEF | {"steps": 8192}, learning_rate=0.5), out=folder)
    return folder


def test_the_policy_kept_is_the_best_on_the_validation_seeds(finished):
    policy = load_policy(finished / "policy.npz")
    objectives = [row["objective"] for row in policy.record["history"]]
    assert mean_objective(policy, LONGER, "validation", 2) == min(objectives) < objectives[-1]


def test_tensorboard_shows_the_policy_beside_sst(finished):
    def curve(run):
        events = EventAccumulator(str(finished / "tensorboard" / run), {"tensors": 0}).Reload()
        return {event.step: event.tensor_proto.float_val[0] for event in events.Tensors("validation/objective")}

    history = load_policy(finished / "policy.npz").record["history"]
    assert curve("policy") == pytest.approx({row["steps"]: row["objective"] for row in history})
    assert curve("SST") == pytest.approx(dict.fromkeys(curve("policy"), mean_objective("ST", LONGER, "validation", 2)))


def test_a_run_is_neither_overwritten_nor_resumed_with_other_settings(finished):
    settings = Checkpoint.load(finished).settings
    with pytest.raises(InputError, match="already exists"):
        train(settings, out=finished)
    with pytest.raises(InputError, match="seed was 0 and is now 1"):
        train(replace(settings, seed=1), out=finished, resume=True)


def test_a_damaged_checkpoint_is_refused(finished, tmp_path):
    document, arrays = read_arrays(finished / "checkpoint.npz", FORMAT, 4, 2**30)
    write_arrays(tmp_path / "checkpoint.npz", document, arrays | {"optimiser/0/exp_avg": np.zeros(3)})
    with pytest.raises(InputError, match=r"checkpoint\.npz: the array optimiser/0/exp_avg"):
        train(out=tmp_path, resume=True)
    write_arrays(tmp_path / "checkpoint.npz", document | {"history": [{"steps": 1}]}, arrays)
    with pytest.raises(InputError, match=r"checkpoint\.npz: the field 'decisions' is missing"):
        train(out=tmp_path, resume=True)


@pytest.mark.parametrize("version", [1, 3, 4])
def test_a_checkpoint_of_the_earlier_ppo_goes_on_from_its_best_policy(version, tmp_path):
    document, arrays = read_arrays(FORMATS / f"rl-checkpoint-v{version}.npz", FORMAT, version, 2**30)
    document["settings"]["learning_rate"] = 1e-9  # so that the network stays as it was taken over
    write_arrays(tmp_path / "checkpoint.npz", document, arrays)
    old = Checkpoint.load(tmp_path)
    settings = replace(old.settings, steps=old.history[-1]["steps"] + 1)
    with pytest.warns(InputWarning, match="goes on from its best policy"):
        history = train(settings, out=tmp_path, resume=True).record["history"]
    assert history[:-1] == old.history
    assert history[-1]["objective"] == pytest.approx(min(row["objective"] for row in old.history))


def test_the_script_that_began_a_run_resumes_it_though_the_defaults_have_changed(tmp_path):
    then = Settings(**BRIEF, features=["PT", "ST"], learning_rate=0.008, reach=0.5)
    history = train(then, out=tmp_path).record["history"]
    with pytest.warns(InputWarning, match="goes on with its stored features, learning_rate, reach,") as caught:
        policy = train(Settings(**BRIEF), out=tmp_path, resume=True)
    assert (policy.features, policy.record["history"]) == (("PT", "ST"), history)
    assert caught[0].filename == __file__
    with pytest.raises(InputError, match="cannot resume with changed settings"):
        train(Settings(**BRIEF, learning_rate=0.5), out=tmp_path, resume=True)


def test_a_version_4_policy_scores_as_it_did():
    policy = load_policy(FORMATS / "policy-v4.npz")
    assert mean_objective(policy, SMALL, "validation", 2) == pytest.approx(policy.record["validation_objective"])


def test_the_result_does_not_depend_on_the_workers():
    one, three = (train(Settings(**BRIEF), workers=workers).record["history"][-1] for workers in (1, 3))
    assert one["train/approx_kl"] == three["train/approx_kl"] != 0


def test_several_scenarios_take_turns():
    record = train(Settings(**BRIEF | {"scenario": [SMALL, LONGER]})).record
    sst = [evaluate("ST", line.generate(seed, "validation")).objective for seed, line in enumerate((SMALL, LONGER))]
    assert record["sst_validation_objective"] == pytest.approx((sst[0] * sst[1]) ** 0.5)


@pytest.mark.parametrize("algo", ["ppo-select", "dqn-select"])
def test_a_checkpoint_of_the_earlier_reward_goes_on_from_its_best_policy(algo, tmp_path):
    document, arrays = read_arrays(FORMATS / "rl-checkpoint-v2.npz", FORMAT, 2, 2**30)
    if algo == "dqn-select":
        document["settings"] |= {"algo": algo, "entropy": None}
    document["settings"]["learning_rate"] = 1e-9  # so that the network stays as it was taken over
    write_arrays(tmp_path / "checkpoint.npz", document, arrays)
    old = Checkpoint.load(tmp_path)
    with pytest.warns(InputWarning, match="goes on from its best policy"):
        record = train(replace(old.settings, steps=3072), out=tmp_path, resume=True).record
    assert record["history"][:-1] == old.history
    assert record["history"][-1]["objective"] == min(row["objective"] for row in old.history)
    first_layer = next(array for name, array in Checkpoint.load(tmp_path).state.items() if name.endswith(".0.weight"))
    np.testing.assert_allclose(first_layer.T, old.best.weights.first, atol=1e-5)
    later = train(replace(old.settings, steps=4096), out=tmp_path, resume=True).record
    assert later["command"].count("from the best policy") == 1


def test_a_setting_that_would_do_nothing_is_refused():
    with pytest.raises(InputError, match="horizon is no setting of ppo-select"):
        Settings(algo="ppo-select", horizon=5)
    with pytest.raises(InputError, match="always 0"):
        train(Settings(algo="dqn-select", features=["PT", "GAP"]))


def test_a_folder_that_cannot_be_written_is_found_before_training(dffl, monkeypatch):
    monkeypatch.setattr("agents.training.run._Run", None)
    Path("file").touch()
    Path("run/policy.npz").mkdir(parents=True)
    assert dffl("train", "--out", "file/run").refused("file/run", "cannot be written")
    assert dffl("train", "--out", "run", "--overwrite").refused("policy.npz")


def test_training_never_touches_the_test_split(monkeypatch):
    splits, generate = set(), Scenario.generate
    monkeypatch.setattr(Scenario, "generate", lambda *given: splits.add(given[2]) or generate(*given))
    train(Settings(algo="ppo-select", **BRIEF | {"steps": 1}))
    train(Settings(**BRIEF | {"steps": 1}))
    assert splits == {"train", "validation"}


def test_a_line_with_nothing_to_choose_gives_no_nan():
    lone_job = Scenario(stages=1, machines=1, warmup_jobs=0, measured_jobs=1, trailing_jobs=0)
    learner = _learner_for(Settings(scenario=lone_job, steps=1))
    learner.prepare()
    assert learner.learn(1, lambda: None) == {}
    assert all(np.isfinite(array).all() for array in learner.state().values())


def test_a_teacher_belongs_to_ppo_imitate():
    with pytest.raises(InputError, match="needs a teacher"):
        train(Settings(algo="ppo-imitate"))
    with pytest.raises(InputError, match="a teacher is for ppo-imitate"):
        train(Settings(), teacher=Rule("ST"))
