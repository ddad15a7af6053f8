"""A rule as a sum of terms: its close calls, its trimming and its tuning."""

import random

import numpy as np
import pytest

import gp
from dffl_env import Scenario, ScenarioMix, evaluate
from dffl_env.kernel_api import HOLD, NOT_YET, PAIR, close_call_of
from dffl_env.rules.formula import parse, to_text
from gp.fitness.scoring import Scorer
from gp.tuning.breeding import Breeder
from gp.tuning.close_calls import CloseCalls, _tamed
from gp.tuning.term_sum import nodes, playable, split, written
from gp.tuning.trimming import trimmed

from .conftest import TINY, tiny

BUSY = TINY.replace(load=1.0, measured_jobs=400)


def calls_of(formula):
    episodes = [each for [each] in Scorer(tiny(scenarios=[BUSY])).training_rounds(2)]
    return CloseCalls(parse(formula), ["ST", "PT", "RT", "NIQ", "MACH"], episodes, lines_differ=False)


def shortened(formula, most_nodes):
    return to_text(written(trimmed(split(parse(formula)), most_nodes, calls_of(formula), True, True)))


@pytest.mark.parametrize("differing", [1, 18, 49, 400])
def test_calls_that_a_terminal_sets_apart_alike_all_count_in_full_however_few(differing):
    apart = np.array([np.arange(2000) < differing], float)
    assert _tamed(apart, np.ones(2000)) == pytest.approx(1)


@pytest.mark.parametrize("differing", [18, 400])
def test_one_call_does_not_outweigh_the_others(differing):
    apart = np.array([np.arange(2000) < differing], float)
    apart[0, 0] = 100
    effects = (apart[0] * _tamed(apart, np.ones(2000))) ** 2
    assert (effects[0] / effects.sum() < 0.2, effects[1]) == (True, 1)


def test_a_sum_is_split_and_written_with_one_weight_of_1():
    terms = split(parse("7 + 200*ST - (10*PT - 2*(0.001*min(RT, 5)))"))
    assert to_text(written(terms)) == "ST - 0.05*PT + 1e-05*min(RT, 5)"
    assert nodes(terms) == len(written(terms)) == 11
    instance = TINY.generate(0)
    assert evaluate(to_text(playable(terms)), instance).schedule == evaluate(to_text(written(terms)), instance).schedule


@pytest.mark.parametrize(
    ("priorities", "expected"),
    [
        ([1.0, 9.0, 1.5, 9.5], (0, 1, 0, 2)),  # the two waiting jobs are close on the idle machine
        ([1.0, 1.1, 5.0, 9.5], (0, 1, 0, 1)),  # the first job nearly waits for the busy one, which lets the other start
        ([1.0, 0.9, 5.0, 9.5], (1, 0, 1, 0)),
    ],
)
def test_the_closest_call_of_two_jobs_and_two_machines(priorities, expected):
    pairs = np.zeros(4, PAIR)
    pairs["operation"], pairs["machine"], pairs["priority"] = [0, 0, 1, 1], [0, 1, 0, 1], priorities
    pairs["candidate"] = [0, NOT_YET, 1, NOT_YET]
    assert close_call_of(pairs, np.empty((2, 4), np.int64)) == expected


def test_a_hold_can_be_the_other_choice():
    pairs = np.zeros(2, PAIR)
    pairs["machine"], pairs["priority"], pairs["candidate"] = [0, 1], [1, 2], [0, NOT_YET]
    assert close_call_of(pairs, np.empty((2, 2), np.int64)) == (0, HOLD, 0, 1)


def test_a_close_call_is_the_pick_and_a_worse_pair_and_a_shared_value_changes_none():
    calls = calls_of("8*ST + PT")
    picked, other = calls.values(parse("8*ST + PT"))
    assert len(calls) > 100
    assert (picked <= other).all()
    assert calls.size(parse("NIQ")) == 0 < calls.size(parse("PT"))


def test_trimming_drops_what_matters_least_and_what_another_term_can_do():
    assert shortened("ST + 0.1*PT + 0.00001*RT", 5) == "ST + 0.1*PT"
    assert shortened("ST + 0.05*PT + 0.025*(PT*MACH)", 5) == "ST + 0.1*PT"  # every stage has two machines


def test_a_sum_that_no_close_call_feels_is_not_trimmed_to_nothing():
    """Tuning can move a bound past all the values that it bounded."""
    terms = split(parse("min(ST, 0) + NIQ"))
    assert trimmed(terms, 3, calls_of("ST"), True, True) == terms


def test_tuning_alone_turns_first_come_into_weighted_shortest_first():
    """On one machine that order is the best there is for a list that waits."""
    line = Scenario(stages=1, machines=1, setup=0, all_at_start=True, measured_jobs=20, weight={"uniform": [1, 10]})
    search = {"terminals": ["PT", "W", "SLACK"], "start_from": ["SLACK"], "population": 8, "generations": 1}
    rule = gp.evolve(tiny(scenarios=[line], alpha=1, tuning_rounds=64, max_nodes=15, **search)).best
    own, best, start = (
        sum(evaluate(agent, line.generate(seed), 1).objective for seed in range(10))
        for agent in (rule, "PT/W", "SLACK")
    )
    assert best <= own < 1.01 * best < 0.9 * start


def test_a_run_that_is_cut_off_between_two_seasons_ends_with_the_unbroken_rule(tmp_path):
    def interrupt(progress):
        if progress.done > 0.6:
            raise KeyboardInterrupt

    settings = tiny(generations=1, tuning_rounds=12)
    with pytest.raises(KeyboardInterrupt):
        gp.evolve(settings, out=tmp_path, progress=interrupt)
    assert '"tuned_rounds": 8' in (tmp_path / "checkpoint.json").read_text()
    resumed, whole = gp.evolve(out=tmp_path, resume=True), gp.evolve(settings)
    assert [row["best"] for row in resumed.history] == [row["best"] for row in whole.history]
    assert resumed.best.formula == whole.best.formula


def test_on_a_mix_a_terminal_that_varies_on_few_lines_joins_the_sum():
    mix = ScenarioMix(stages=(1, 2), load=(0.9, 1.2), setup_ratio=(0, 0.5), warmup_jobs=200, measured_jobs=200)
    settings, terms = gp.Settings(mix=mix), split(parse("20*ST + 8*GAP + LAG + 0.5*PT"))
    episodes = [each for [each] in Scorer(settings).tuning_rounds(150)]
    calls = CloseCalls(playable(terms), settings.terminals, episodes, lines_differ=True)
    breeder = Breeder(settings, calls, random.Random(0))
    joining = set(map(to_text, breeder.novel(terms, breeder.terminals(), 99)))
    assert {"W*MPT", "SAME*MPT", "RELPT*MPT"} <= joining
