import json

import numpy as np
import pytest

import gp
from dffl_env import InputError, Rule, Scenario, ScenarioMix, evaluate
from dffl_env.rules.formula import parse
from gp.fitness.scoring import Scorer

CHANGEOVERS = Scenario.named("plant-changeovers").replace(stages=3, warmup_jobs=20, measured_jobs=80)
MIX = ScenarioMix(stages=(1, 3), warmup_jobs=10, measured_jobs=30)
SMALL = {"population": 12, "generations": 2, "tuning_rounds": 3, "validation_seeds": 4}


def test_a_default_search_finds_a_holding_rule_that_is_one_string():
    best = gp.evolve(gp.Settings(scenarios=[CHANGEOVERS], **SMALL | {"population": 60, "generations": 3})).best
    instances = [CHANGEOVERS.generate(seed) for seed in range(10)]
    scores = [[evaluate(rule, each).objective for each in instances] for rule in (best, Rule(best.formula), "ST")]
    assert best.holds
    assert scores[0] == scores[1]
    assert sum(scores[0]) < 0.95 * sum(scores[2])


def test_holding_can_be_left_out():
    assert "GAP" in gp.Settings().terminals
    for plain in (gp.Settings(holds=False), gp.Settings(terminals=["ST"]), gp.Settings.preset("paper")):
        assert {"GAP", "LAG", "TTS"}.isdisjoint(plain.terminals)
    with pytest.raises(InputError, match="holding is off"):
        gp.Settings(holds=False, start_from=["ST + GAP"])


@pytest.mark.parametrize("given", [{}, {"alpha": 0.5}])
def test_the_fitness_on_a_mix_is_the_geometric_mean_over_its_lines(given):
    scorer, formula = Scorer(gp.Settings(mix=MIX, **given), workers=1), "ST + KTARD*PT + TTS"
    rounds, ratios = scorer.validation_rounds(6), []
    for seed, [episode] in enumerate(rounds):
        instance = episode.scenario.generate(seed, "validation")
        goal = given or {"objective": MIX.draw(seed, "validation").objective}
        ratios.append(evaluate(formula, instance, **goal).objective / evaluate("ST", instance, **goal).objective)
    assert scorer.fitness([parse(formula)], rounds)[0] == pytest.approx(np.prod(ratios) ** (1 / 6), rel=1e-6)


def test_the_command_evolves_on_a_mix_and_resumes_only_on_the_same(dffl, tmp_path):
    (mix := tmp_path / "short.toml").write_text("stages = [1, 2]\nwarmup_jobs = 5\nmeasured_jobs = 20\n")
    flags = ["evolve", "--out", tmp_path / "run", *(f"--{name.replace('_', '-')}={SMALL[name]}" for name in SMALL)]
    first = dffl(*flags, "--mix", mix, "--json").json
    stored = json.loads((tmp_path / "run" / "checkpoint.json").read_text())
    assert (stored["version"], gp.Settings.from_dict(stored["settings"]).objective_varies) == (4, True)
    assert dffl(*flags, "--resume", "--json").json["best"] == first["best"]
    assert dffl(*flags, "--resume", "--mix", "wide").refused("mix was")
    assert dffl(*flags, "--resume", "--alpha", 0.5).refused("alpha was")
    assert dffl(*flags, "--resume", "--mix", mix, "--scenario", "plant-all").refused("only one of")
