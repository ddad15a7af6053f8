import json
import random
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import gp
from dffl_env import InputError, InputWarning, Rule, Scenario, evaluate
from dffl_env.rules.formula import parse
from gp.fitness.scoring import Scorer
from gp.methods.pareto import undominated
from gp.settings import TECHNIQUES

from .conftest import TINY, tiny

KINDS = {"modern": tiny(), "paper": tiny("paper", runs=2), "pareto": tiny(pareto=True)}


def formulas(evolution):
    return [rule.formula for rule in evolution.rules]


@pytest.fixture(scope="module")
def unbroken():
    return {kind: gp.evolve(settings, workers=1) for kind, settings in KINDS.items()}


def test_it_finds_shortest_processing_time_where_that_is_optimal():
    """With one machine, no setups and everything released at once, SPT minimises mean flow time."""
    line = Scenario(
        stages=1, machines=1, setup=0, interarrival_mean=1e-6, warmup_jobs=0, measured_jobs=20, trailing_jobs=0
    )
    best = gp.evolve(tiny(scenarios=[line], alpha=1, terminals=["PT", "SLACK", "AGE"], population=60)).best
    for seed in range(5):
        assert evaluate(best, line.generate(seed), 1).objective == evaluate("PT", line.generate(seed), 1).objective


@pytest.mark.parametrize("kind", KINDS)
def test_workers_and_the_global_generator_change_nothing(kind, unbroken):
    random.seed(5)
    before = random.getstate()
    assert formulas(gp.evolve(KINDS[kind], workers=3)) == formulas(unbroken[kind])
    assert random.getstate() == before


def test_two_runs_at_once_beside_a_caller_who_draws(unbroken):
    results = {}
    threads = [
        threading.Thread(target=lambda k=k: results.update({k: gp.evolve(KINDS[k])})) for k in ("modern", "paper")
    ]
    for thread in threads:
        thread.start()
    while any(thread.is_alive() for thread in threads):
        random.seed()
        time.sleep(0.002)
    assert all(formulas(results[kind]) == formulas(unbroken[kind]) for kind in ("modern", "paper"))


def test_another_seed_is_another_search(unbroken):
    assert formulas(gp.evolve(tiny(seed=1))) != formulas(unbroken["modern"])


@pytest.mark.parametrize(("kind", "stop_at"), [("modern", 2), ("modern", 6), ("paper", 7), ("pareto", 3)])
def test_resuming_ends_with_the_unbroken_rule(kind, stop_at, unbroken, tmp_path):
    calls = iter(range(1, 100))

    def interrupt(_):
        if next(calls) == stop_at:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        gp.evolve(KINDS[kind], out=tmp_path, progress=interrupt)
    assert formulas(gp.evolve(out=tmp_path, resume=True)) == formulas(unbroken[kind])

    curves = EventAccumulator(str(tmp_path / "tensorboard" / "run-1")).Reload()
    for tag in ("fitness/training", "fitness/validation", "size/best", "size/mean", "diversity"):
        is_tuned = kind == "modern" and tag in ("fitness/validation", "size/best")
        assert [event.step for event in curves.Tensors(tag)] == [1, 2, 3, 4] + [7] * is_tuned


def test_resuming_after_kill_9(dffl, tiny_file, tmp_path):
    flags = [
        "evolve",
        "--scenario",
        str(tiny_file),
        "--population",
        "20",
        "--generations",
        "12",
        "--tuning-rounds",
        "2",
    ]
    checkpoint = tmp_path / "killed" / "checkpoint.json"
    with subprocess.Popen([sys.executable, "-m", "dffl_lab", *flags, "--out", "killed"], cwd=tmp_path) as process:
        while process.poll() is None and not (checkpoint.exists() and json.loads(checkpoint.read_text())["generation"]):
            time.sleep(0.005)
        process.send_signal(signal.SIGKILL)
    assert not (tmp_path / "killed" / "rule.json").exists()
    resumed = dffl("evolve", "--out", "killed", "--resume", "--json").json
    assert resumed["best"] == dffl(*flags, "--out", "whole", "--json").json["best"]
    assert "--population 20" in gp.load_rule("killed/rule.json").record["command"]


def test_the_script_that_began_a_run_resumes_it_though_the_defaults_have_changed(tmp_path):
    then = gp.evolve(tiny(generations=1, terminals=["PT", "ST"]), out=tmp_path)
    with pytest.warns(InputWarning, match="goes on with its stored generations, terminals,") as caught:
        now = gp.evolve(tiny(generations=gp.Settings.generations), out=tmp_path, resume=True)
    assert (now.settings, now.best.formula) == (then.settings, then.best.formula)
    assert caught[0].filename == __file__


def test_a_run_is_never_replaced_or_changed_unasked(tmp_path):
    gp.evolve(tiny(generations=1), out=tmp_path)
    with pytest.raises(InputError, match="already exists"):
        gp.evolve(tiny(), out=tmp_path)
    with pytest.raises(InputError, match=r"alpha was 0\.5 and is now 0\.2; .*seed was 0 and is now 3"):
        gp.evolve(tiny(generations=1, seed=3, alpha=0.2), out=tmp_path, resume=True)
    assert gp.evolve(tiny(generations=1, alpha=0.5), out=tmp_path, resume=True).settings == tiny(generations=1)


@pytest.mark.parametrize(
    "damage",
    [{"population": [[["+", "PT"]]]}, {"run": "x"}, {"leaders": 3}, {"version": 5}, {"terms": [[1, "PT +", 0]]}],
)
def test_a_damaged_checkpoint_is_named(damage, tmp_path):
    gp.evolve(tiny(generations=1), out=tmp_path)
    path = tmp_path / "checkpoint.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | damage))
    with pytest.raises(InputError, match=r"checkpoint\.json"):
        gp.evolve(out=tmp_path, resume=True)


@pytest.mark.parametrize("kind", KINDS)
def test_the_printed_formula_is_the_one_scored(kind, unbroken):
    rule = unbroken[kind].best
    instances = [each.scenario.generate(each.seed, each.split) for [each] in Scorer(KINDS[kind]).validation_rounds(8)]
    ours, sst = (np.mean([evaluate(Rule(f), each).objective for each in instances]) for f in (str(rule), "ST"))
    assert rule.record["scores"]["ratio_to_sst"] == pytest.approx(ours / sst, rel=1e-8)


def test_only_train_and_validation_instances_are_drawn_with_moving_windows(monkeypatch):
    drawn, generate = [], Scenario.generate

    def spy(scenario, seed=0, split="test"):
        drawn.append((split, scenario.warmup_jobs, scenario.start_time))
        return generate(scenario, seed, split)

    monkeypatch.setattr(Scenario, "generate", spy)
    gp.evolve(tiny("paper", seed=77, scenarios=[TINY.replace(name="spied on")]))
    splits, warmups, origins = map(set, zip(*drawn, strict=True))
    assert splits == {"train", "validation"}
    assert len(warmups) > 5
    assert len(origins) > 5


def test_several_runs_keep_the_best_four():
    rules = gp.evolve(tiny("paper", runs=7, generations=2)).rules
    ratios = [rule.record["scores"]["worst_window_ratio_to_sst"] for rule in rules]
    assert len(ratios) == 4
    assert ratios == sorted(ratios)


def test_a_rule_that_serves_only_the_measured_jobs_fails_in_another_window():
    scorer = Scorer(tiny("paper", scenarios=["paper-a10-s20"], validation_seeds=2))
    cheat, instance = "ST + max(0, abs(RD - 12250) - 2900)", Scenario.named("paper-a10-s20").generate(0, "validation")
    assert evaluate(cheat, instance).objective < 0.5 * evaluate("ST", instance).objective
    assert scorer.worst_window_fitness([parse(cheat)])[0] > 1.5


@pytest.mark.parametrize("preset", ["modern", "paper"])
def test_terminals_and_size_are_kept_to(preset):
    best = gp.evolve(tiny(preset, terminals=["rd", "PT", "aTPT"], max_nodes=9)).best
    assert set(best.terminals) <= {"RD", "PT", "aTPT"}
    assert best.record["nodes"] <= 9


def test_a_search_space_smaller_than_the_population():
    assert set(gp.evolve(tiny(terminals=["NIQ"], max_nodes=3)).best.terminals) <= {"NIQ"}


def test_tardiness_alone_on_a_line_without_due_dates():
    best = gp.evolve(tiny(scenarios=[TINY.replace(due_factor=False)], alpha=0)).best
    assert best.record["scores"]["ratio_to_sst"] == 1


def test_on_fixed_seeds_the_plain_method_improves_its_training_fitness():
    history = gp.evolve(tiny(without=TECHNIQUES, population=200, tuning_rounds=0)).history
    fitness = [row["training_fitness"] for row in history]
    assert fitness[-1] < fitness[0]


def test_no_rule_of_the_front_beats_another():
    front = gp.evolve(tiny(pareto=True, scenarios=[TINY.replace(setup=0)], start_from=["RT", "TTD"], holds=False)).rules
    scores = [rule.record["scores"]["scenarios"]["tiny"] for rule in front]
    flows, tardiness = zip(*sorted((s["mean_flow_time"], s["mean_tardiness"]) for s in scores), strict=True)
    assert len(flows) > 1
    assert list(tardiness) == sorted(set(tardiness), reverse=True)
    assert undominated(np.array([[3, 1], [1, 3], [2, 3], [1, 3], [2, 2]])) == [1, 4, 0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"population": 1}, "population"),
        ({"generation": 3}, "did you mean 'generations'"),
        ({"terminals": ["SLAK"]}, "SLACK"),
        ({"start_from": ["ST + PT + RT"], "max_nodes": 3}, "5 nodes"),
        ({"scenarios": []}, "at least one scenario"),
        ({"pareto": True, "runs": 2}, "one run"),
    ],
)
def test_bad_settings(changes, message):
    with pytest.raises(InputError, match=message):
        gp.Settings.preset("modern", **changes)
