"""GP on job shops, static shops and lines with lags."""

import shutil
from pathlib import Path

import pytest

import gp
from dffl_env import InputError, Objective, Scenario, evaluate
from gp import Settings

from .conftest import TINY, tiny

SHOP = Scenario(
    name="shop",
    stages=3,
    machines=1,
    setup=0,
    operations=3,
    load=0.9,
    warmup_jobs=20,
    measured_jobs=60,
    objective="flow",
)
STATIC = SHOP.replace(all_at_start=True, measured_jobs=8, objective="makespan")
FORMATS = Path(__file__).parents[1] / "formats"


def test_the_default_terminals_are_those_that_measure_something():
    def has(scenario):
        return {"ST", "RLAG", "WORK", "NWORK"} & {*Settings(scenarios=[scenario]).terminals}

    assert [has(TINY), has(TINY.replace(lag=5)), has(SHOP)] == [{"ST"}, {"ST", "RLAG"}, {"WORK", "NWORK"}]
    assert has(SHOP.replace(own_setup=3, lag=5)) == {"ST", "RLAG", "WORK", "NWORK"}


@pytest.mark.parametrize("given", [{}, {"alpha": 0.5}, {"objective": "late"}])
def test_the_objective_is_the_shops_unless_one_is_given(given):
    settings = Settings(scenarios=[STATIC], **given)
    assert settings.minimised == (Objective.of(**given) if given else Objective(makespan=1))
    assert Settings.from_dict(settings.to_dict()) == settings


def test_shops_with_different_objectives_need_one():
    with pytest.raises(InputError, match="different objectives, flow and makespan"):
        Settings(scenarios=[SHOP, STATIC])


def test_fitness_is_over_the_reference_rules():
    assert gp.score(["2*PT + NLOAD + NPT"], SHOP).tolist() == [1]
    instances = [STATIC.generate(seed, "train") for seed in range(3)]
    own, usual = (sum(evaluate(rule, each).makespan for each in instances) for rule in ("PT", "-RT"))
    assert gp.score(["PT"], STATIC)[0] == pytest.approx(own / usual)


def test_no_classic_rule_for_due_dates_is_given_up():
    rules = ["DD", "SLACK", "TTD/RT"]
    assert gp.score(rules, "jobshop-full-u95", objective="tardiness", give_up=True).max() < 10


@pytest.mark.parametrize(
    ("scenario", "reference"), [(SHOP, "2PT_WINQ_NPT"), (STATIC, "MWKR"), (SHOP.replace(lag=30, setup=5), "SST")]
)
def test_the_command_evolves_a_rule(dffl, scenario, reference):
    scenario.save("shop.toml")
    size = ("--population", 24, "--generations", 3, "--validation-seeds", 8, "--tuning-rounds", 3)
    outcome = dffl("evolve", "--scenario", "shop.toml", "--out", "run", *size)
    assert f"x {reference} on the validation seeds" in outcome.out
    record = gp.load_rule("run/rule.json").record
    assert record["scores"][f"ratio_to_{reference.lower()}"] < 1.1
    assert record["settings"]["objective"] == str(scenario.objective)


def test_stored_files_of_version_3(tmp_path):
    rule = gp.load_rule(FORMATS / "rule-v3.json")
    assert {"RLAG", "WORK", "NWORK"} & {*rule.terminals}
    shutil.copy(FORMATS / "gp-checkpoint-v3.json", tmp_path / "checkpoint.json")
    assert gp.evolve(out=tmp_path, resume=True).best.formula == rule.formula


def test_the_papers_method_and_a_front_run_on_a_shop():
    assert gp.evolve(tiny("paper", scenarios=[STATIC], generations=2)).best.record["reference"] == "MWKR"
    assert gp.evolve(tiny(scenarios=[SHOP], generations=2, pareto=True)).best.record["reference"] == "2PT_WINQ_NPT"


@pytest.mark.parametrize("as_list", [False, True])
def test_the_default_terminals_serve_what_only_one_of_a_users_instances_has(as_list):
    def draw(seed, split):
        return (SHOP.replace(setup=4, weight={"uniform": [1, 9]}) if seed == 41 else SHOP).generate(seed, split)

    own = {split: [draw(seed, split) for seed in range(60)] for split in ("train", "validation")} if as_list else draw
    assert {"W", "ST"} <= {*Settings(scenarios=own if as_list else [own]).terminals}
