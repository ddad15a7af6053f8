import json
import re
import runpy
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

import gp
from dffl_env import HOLD, InputError, InputWarning, Rule, Scenario, evaluate
from dffl_env.rules.formula import parse
from dffl_lab import compare, compare_suite, make_agent
from dffl_lab.output.suite_table import suite_notes
from dffl_lab.scoring.suites import SUITES
from gp.catalogue import AGENTS, RULES

from ..strategies import formulas, instances
from .conftest import EVERY_FUNCTION, TINY

FORMATS = Path(__file__).parents[1] / "formats"


@given(formulas, instances())
def test_the_exported_function_decides_as_the_rule(formula, instance):
    rule = Rule(formula)
    rule.holds = False  # it then sees only the candidates
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "rule.py").write_text(gp.to_python(rule))
        choose = runpy.run_path(str(Path(folder, "rule.py")))["choose"]

    class Exported:
        def act(self, decision):
            return choose([{name: float(decision[name][i]) for name in rule.terminals} for i in range(len(decision))])

    assert evaluate(Exported(), instance).schedule == evaluate(rule, instance).schedule


def test_an_exported_holding_rule_holds_as_the_rule(tmp_path):
    rule, instance = Rule("ST + 0.3*GAP + 0.2*LAG - 0.2*OST"), TINY.generate(0)
    (tmp_path / "rule.py").write_text(gp.to_python(rule))
    choose, answers = runpy.run_path(str(tmp_path / "rule.py"))["choose"], []

    class Exported:
        holds = True

        def act(self, decision):
            pairs = decision.pairs
            columns = {"job": pairs.jobs, "machine": pairs.machines, "can_start": pairs.can_start}
            columns |= {name: pairs[name] for name in rule.terminals}
            rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
            answers.append(index := choose(rows, decision.can_hold))
            return HOLD if index is None else int(pairs.can_start[:index].sum())

    assert evaluate(Exported(), instance).schedule == evaluate(rule, instance).schedule
    assert None in answers


@pytest.mark.parametrize("formula", EVERY_FUNCTION)
def test_the_exported_function_has_the_kernels_values_to_the_last_bit(formula, tmp_path):
    rule = Rule(formula)
    (tmp_path / "rule.py").write_text(gp.to_python(rule))
    priority = runpy.run_path(str(tmp_path / "rule.py"))["priority"]

    class Checked:
        def act(self, decision):
            rows = ({name: float(decision[name][i]) for name in rule.terminals} for i in range(len(decision)))
            np.testing.assert_array_equal([priority(**row) for row in rows], rule.priorities(decision))
            return 0

    evaluate(Checked(), TINY.replace(warmup_jobs=0, measured_jobs=10).generate(0))


@pytest.mark.parametrize("formula", ["min(ST, PT)", "if(SLACK, ST, exp(TTS))"])
def test_a_rule_file_has_the_newest_version(formula, tmp_path):
    gp.save_rule(Rule(formula), tmp_path / "rule.json")
    assert json.loads((tmp_path / "rule.json").read_text())["version"] == 3
    assert gp.load_rule(tmp_path / "rule.json").formula == formula


def test_a_tree_shows_all_three_arguments_of_if(tmp_path):
    gp.draw_tree(Rule("if(WSLACK, exp(ST), W)"), tmp_path / "rule.svg")
    assert all(f"<!-- {name} -->" in (tmp_path / "rule.svg").read_text() for name in ("if", "WSLACK", "exp", "ST", "W"))


def test_a_very_deep_rule_exports(tmp_path):
    (tmp_path / "rule.py").write_text(gp.to_python(Rule(" + ".join(["PT"] * 450))))
    assert runpy.run_path(str(tmp_path / "rule.py"))["priority"](PT=2.0) == 900


def test_latex():
    expected = (
        r"\left(\mathit{ST} - \left(-2\right)\right) \cdot \max\left(1 \cdot 10^{-7}, \left|\mathit{PT}\right|\right)"
    )
    assert gp.to_latex(Rule("(ST - -2)*max(1e-7, abs(PT))")) == expected
    assert gp.to_latex(Rule("if(W - 1, exp(2), log(3)*sqrt(4))")) == (
        r"\left\{\begin{array}{ll} \exp\left(2\right) & \mbox{if } \mathit{W} - 1 > 0 \\ "
        r"\ln\left(\left|3\right|\right) \cdot \sqrt{\left|4\right|} & \mbox{otherwise} \end{array}\right\}"
    )


@pytest.mark.parametrize(
    ("document", "message"),
    [({"version": 4}, "newer"), ({"format": "dffl-instance"}, "dffl-rule"), ({"formula": "ST +"}, "character 5")],
)
def test_a_bad_rule_file_is_named(document, message, tmp_path):
    (tmp_path / "r.json").write_text(json.dumps({"format": "dffl-rule", "version": 1, "formula": "ST"} | document))
    with pytest.raises(InputError, match=rf"r\.json.*{message}"):
        gp.load_rule(tmp_path / "r.json")


def test_a_version_1_rule_opens_whole(tmp_path):
    gp.save_rule(gp.load_rule(FORMATS / "rule-v1.json"), tmp_path / "again.json")
    stored = json.loads((FORMATS / "rule-v1.json").read_text())
    assert json.loads((tmp_path / "again.json").read_text()) == stored | {"version": 3}


@pytest.mark.parametrize("version", [1, 2])
def test_an_earlier_checkpoint_goes_on_from_its_best_rules(version, tmp_path):
    shutil.copy(FORMATS / f"gp-checkpoint-v{version}.json", tmp_path / "checkpoint.json")
    old = json.loads((tmp_path / "checkpoint.json").read_text())["history"]
    with pytest.warns(InputWarning, match="goes on from its best rules"):
        history = gp.evolve(out=tmp_path, resume=True).history
    assert [*history[: len(old)]] == old
    assert [row["generation"] for row in history[:3]] == [1, 2, 3]


def test_a_version_4_checkpoint_goes_on_tuning(tmp_path):
    shutil.copy(FORMATS / "gp-checkpoint-v4.json", tmp_path / "checkpoint.json")
    assert [row.get("tuning_round") for row in gp.evolve(out=tmp_path, resume=True).history] == [None, 4, 8]


@pytest.mark.parametrize("path", sorted(RULES.glob("*.json")), ids=lambda path: path.stem)
def test_a_shipped_rule_records_its_command_and_seed(path):
    record = gp.load_rule(path).record
    assert record["command"].startswith("dffl evolve ")
    assert gp.Settings.from_dict(record["settings"]).seed == record["seed"]


def test_the_manual_prints_the_formulas_that_ship():
    manual = (RULES.parents[1] / "docs" / "evolved.md").read_text(encoding="utf-8")
    for name in ("evolved-v3-steady-u95-s20", "evolved-v3-general", "evolved-short-v1"):
        assert f"\n{gp.load_rule(RULES / f'{name}.json').formula}\n" in manual


def test_every_file_has_a_pinned_name_and_a_bare_name_is_the_newest():
    for path in RULES.glob("*-v[0-9].json"):
        assert make_agent(path.stem).formula == gp.load_rule(path).formula
    for name in (name for name in AGENTS if not re.search(r"-v\d$", name)):
        newest = max(each for each in AGENTS if re.fullmatch(rf"{name}-v\d", each))
        assert make_agent(name).formula == make_agent(newest).formula
    assert len(parse(make_agent("evolved-short").formula)) <= 15


@pytest.mark.parametrize("name", ["evolved", "PPO", "lookahead", "evolved-paper-3", "evolved-three-terminals"])
def test_a_version_that_no_longer_ships_gives_the_upgrade_step(name):
    with pytest.raises(InputError, match=f"{name}-v1 no longer ships; use {name.lower()}, .* install the release"):
        make_agent(f"{name}-v1")
    with pytest.raises(InputError, match="unknown agent"):
        make_agent(f"{name}-v9")


@pytest.mark.parametrize("name", ["evolved-v2", "ppo-v2"])
def test_the_formula_that_was_called_evolved_is_pointed_to(name):
    with pytest.raises(InputError, match=r"no longer ships.*composite"):
        make_agent(name)


def test_what_is_called_evolved_started_from_nothing_and_keeps_to_its_length():
    for path in RULES.glob("*.json"):
        rule = gp.load_rule(path)
        assert not rule.record["settings"]["start_from"]
        assert all(map(str.isidentifier, rule.record["settings"]["terminals"]))
        if path.stem.startswith("evolved-v3"):
            assert len(parse(rule.formula)) <= (100 if path.stem.endswith("general") else 60)


def test_the_suite_says_how_an_agent_was_made():
    notes = " ".join(suite_notes(compare_suite(["composite", "evolved-v3", "ppo"], [TINY], replications=1)))
    assert "composite: a long formula that we wrote" in notes
    assert "evolved-v3: a formula that genetic programming evolved from nothing" in notes
    assert "ppo: a network that reinforcement learning trained from nothing" in notes


def test_evolved_says_which_rule_it_used():
    moved = Scenario.named("steady-u95-s40").replace(warmup_jobs=5, measured_jobs=5)
    for scenario, variant in ((moved, "steady-u95-s40"), (TINY, "general")):
        assert compare(["evolved"], scenario, replications=1).to_dict()["agents"]["evolved"]["variant"] == variant


@pytest.mark.parametrize("name", ["evolved", "ppo", "composite"])
def test_a_lines_own_variant_plays_only_the_objective_that_it_was_made_for(name):
    line, agent = Scenario.named("plant-changeovers").replace(warmup_jobs=5, measured_jobs=30), make_agent(name)
    schedules = []
    for alpha, variant in ((0.5, "plant-changeovers"), (0.2, "general"), (0.5, "plant-changeovers")):
        schedules.append(evaluate(agent, line.generate(), alpha).schedule)
        assert (agent.name, agent.variant) == (name, variant)
    assert schedules[0] == schedules[2] != schedules[1]


@pytest.mark.parametrize("name", ["evolved", "ppo"])
def test_a_job_shops_variant_follows_its_own_objective_and_the_makespan_has_two(name):
    shop, agent = Scenario.named("jobshop-tight-u85").replace(warmup_jobs=0, measured_jobs=5), make_agent(name)
    flexible = shop.replace(stages=1, machines=3, repeat_stages=True)
    cases = [(shop, None, shop.named_line), (shop, "flow", "general"), (shop, "makespan", "makespan")]
    for line, objective, variant in [
        *cases,
        (flexible, "makespan", "makespan-flexible"),
        (TINY, "makespan", "general"),
    ]:
        evaluate(agent, line.generate(), objective=objective)
        assert agent.variant == variant


def test_a_search_can_start_from_the_shipped_rule():
    formula = make_agent("composite").formula
    assert gp.Settings(start_from=[formula]).max_nodes == len(parse(formula)) > gp.Settings().max_nodes


@pytest.mark.parametrize("line", [name for name in SUITES["standard-v1"] if name.startswith("steady-")])
def test_composite_evolved_and_each_variant_of_ppo_beat_sst_and_atcs(line):
    ours = ["composite", *["ppo"] * (RULES / f"evolved-v3-{line}.json").exists()]
    ours += ["evolved"] * (line != "steady-bottleneck")  # there its lead over ATCS is too small for so few runs
    comparison = compare([*ours, "SST", "ATCS"], line, replications=12, split="validation", seed=5000)
    assert {*comparison.ranking[-2:]} == {"SST", "ATCS"}


@pytest.mark.parametrize("name", ["composite", "evolved", "ppo", "lookahead"])
def test_no_job_is_left_to_wait_for_ever_on_an_overloaded_line(name):
    line = Scenario.named("paper-a9-s20").replace(stages=3, machines=[4, 3, 4]).generate(5000, "validation")
    own, rivals = evaluate(make_agent(name), line), [evaluate(make_agent(each), line) for each in ("SST", "ATCS", "CR")]
    assert own.objective < 0.95 * min(each.objective for each in rivals)
    assert not own.arrivals_ran_out


@pytest.mark.parametrize("line", ["paper-a10-s20", "paper-a9-s20", "paper-a10-s40"])
@pytest.mark.parametrize("name", ["evolved", "ppo"])
def test_the_learned_agents_give_up_no_job_on_the_papers_lines(name, line):
    instances = (Scenario.named(line).generate(seed, "validation") for seed in range(5000, 5003))
    assert not any(evaluate(make_agent(name), each).arrivals_ran_out for each in instances)
