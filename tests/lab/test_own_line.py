import json

import numpy as np
import pytest

from dffl_env import InputError, Instance, Line, Rule, Stage, evaluate, save_instance
from dffl_env.tables.template import template_instance
from dffl_lab.own_line import EVOLVED, Judgement, Score, judge, split_history
from dffl_lab.statistics import Estimate
from dffl_lab.terminal_tables import as_text


def batches(count, times):
    """One machine, which gets the same batch whenever it has long been idle."""
    release = np.repeat(np.arange(count) * 100.0, len(times))
    return Instance.from_arrays(Line([Stage("cut")]), release, np.tile(times, count)[:, None])


def test_the_fit_sees_no_later_order():
    history = template_instance(90)
    scenario, later = split_history(history)
    assert (later.ids, later.calendar, later.line) == (history.ids[60:], history.calendar, history.line)
    assert scenario.history.orders.processing.tolist() == history.processing[:60].tolist()


def test_no_release_is_split():
    assert len(split_history(batches(4, [1, 2, 3, 4, 5]))[1]) == 5
    with pytest.raises(InputError, match="too few to tell"):
        split_history(batches(2, [1, 2]))


def test_scores_are_those_of_plain_runs():
    scenario, later = split_history(template_instance(330))
    judgement = judge(Rule("-ST"), scenario, later, 0.3, 1)
    agents = json.loads(json.dumps(judgement.to_dict(), allow_nan=False))["agents"]
    assert set(agents) == {EVOLVED, "FIFO", "EDD", "SST", "ATCS"}
    for agent in agents.values():
        assert agent["objective"] == evaluate(agent["formula"], later, 0.3).objective
        assert agent["difference_to_evolved"] == pytest.approx(agent["objective"] - agents[EVOLVED]["objective"])
    assert judgement.verdict.startswith(f"The evolved rule is no better than {next(iter(agents))} on the 110 later")
    assert "The evolved rule is no better" in as_text(judgement.table())


def test_a_tie_is_no_better_and_few_orders_tell_nothing():
    # Without due dates or setups, ATCS is the shortest processing time first too.
    assert judge("PT", *split_history(batches(150, [9, 1]))).outcome == "no better"
    few = judge("PT", *split_history(batches(12, [9, 1])))
    assert few.verdict.startswith("The data are too few to tell: 8 later orders")
    assert few.to_dict()["agents"]["FIFO"]["difference_to_evolved_ci"] is None


@pytest.mark.parametrize(
    ("low", "verdict"),
    [(0.5, "The evolved rule is better: it scores 42.1% lower than FIFO"), (-0.5, "The data are too few to tell")],
)
def test_a_lead_counts_only_if_it_is_clear_against_every_rival(low, verdict):
    shortest, first = (evaluate(formula, batches(1, [9, 1.0]), 1) for formula in ("PT", "0"))
    scores = {
        EVOLVED: Score("PT", shortest, Estimate(0, 0, 0)),
        "FIFO": Score("0", first, Estimate(4, 3, 5)),
        "EDD": Score("DD", first, Estimate(5, low, 9)),
    }
    assert Judgement(scores, 500).verdict.startswith(verdict)


def test_fit_reports_loads_and_compare_takes_its_file(dffl):
    save_instance(batches(10, [30, 10]), "line")
    outcome = dffl("fit", "line", "--out", "line.toml", "--json")
    assert outcome.json["stages"]["cut"]["load"] == pytest.approx(0.4)
    assert "20 orders are few" in outcome.err
    assert "The bottleneck is cut" in dffl("fit", "line").out
    compared = dffl("compare", "--scenario", "line.toml", "--agent", "SPT", "--replications", 2, "--json")
    assert compared.json["agents"]["SPT"]["mean_flow_time"] == 25
    assert dffl("fit", "line", "--out", "line.toml").refused("already exists")
    assert dffl("fit", "line", "--out", "line.xlsx").refused(".toml")


@pytest.mark.parametrize("command", [["fit"], ["run"], ["compare", "--agent", "SST", "--instance"]], ids=str)
def test_commands_take_the_reading_options_and_print_warnings(dffl, tmp_path, command):
    (tmp_path / "stages.csv").write_text("stage;machines\ncut;1")
    (tmp_path / "orders.csv").write_text("id;release;cut\nA;01.02.2026;1,200\nB;02.02.2026;1")
    assert dffl(*command, ".").refused("2 faults", "--decimal", "--dates")
    outcome = dffl(*command, ".", "--decimal", "comma", "--dates", "day-first", "--time-unit", "hours", "--json")
    assert outcome.json
    assert "warning: orders.csv: there is no column 'due'" in outcome.err
