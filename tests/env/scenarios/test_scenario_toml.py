from pathlib import Path

import numpy as np
import pytest

from dffl_env import Scenario, evaluate

SAMPLE = Path(__file__).parents[2] / "formats" / "scenario-v1.toml"


def test_version_1_opens_and_every_field_has_its_effect():
    scenario = Scenario.from_file(SAMPLE)
    instance = scenario.generate(seed=0)
    assert (scenario.name, instance.line.stage_names) == ("paint shop", ("prime", "paint", "dry"))
    assert scenario.loads() == pytest.approx([20 / 2 / 20, 45 / 3 / 20, 9 / 20])
    assert [stage.machines for stage in instance.stages] in ([2, 3, 1], [2, 4, 1])
    assert instance.measured.tolist() == [False] * 20 + [True] * 50 + [False] * 30
    assert 480 < instance.release[0] < 600
    assert instance.due - instance.release == pytest.approx(2 * (instance.processing.sum(axis=1) + 6))
    assert set(instance.processing[:, 2]) == {8}
    assert instance.stages[0].setup is None
    assert np.bincount(instance.family) == pytest.approx([60, 30, 10], abs=12)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark_and_crlf_read_as_a_clean_file(tmp_path, encoding):
    (tmp_path / "saved.toml").write_text(SAMPLE.read_text(), encoding, newline="\r\n")
    assert Scenario.from_file(tmp_path / "saved.toml") == Scenario.from_file(SAMPLE)


def test_saving_loses_nothing(tmp_path):
    for scenario in (*map(Scenario.named, Scenario.names()), Scenario.from_file(SAMPLE), Scenario(due_factor=False)):
        scenario.save(tmp_path / "line.toml", overwrite=True)
        assert Scenario.from_file(tmp_path / "line.toml") == scenario


def test_the_papers_lines_are_overloaded_and_the_steady_ones_are_not():
    paper = Scenario.named("paper-a10-s20")
    assert paper.loads([3] * 7 + [4])[-2:] == pytest.approx([1.36, 1.02], abs=0.001)
    overloaded = [name for name in Scenario.names() if Scenario.named(name).overload_warning]
    assert overloaded == ["paper-a10-s20", "paper-a9-s20", "paper-a10-s40"]


@pytest.mark.parametrize("skips", [[0, 0.05, 0.4], [0.9]])
def test_the_load_is_the_utilisation_of_a_rule_that_ignores_setups(skips):
    scenario = Scenario(stages=3, machines=[2, 4, 3], load=0.8, skip_probabilities=skips, measured_jobs=60_000)
    assert scenario.loads() == pytest.approx([0.8, 0.4, 0.8 * 2 / 3])
    assert evaluate("0", scenario.generate()).utilisation == pytest.approx(scenario.loads(), rel=0.025)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("load = nan", "load must be"),
        ("load = 0", "load must be"),
        ("load = 0.9\ninterarrival_mean = 10", "not both"),
        ("machines = 0", "machines must be"),
        ("machines = {uniform = [1, 3]}", "machines must be"),
        ("machines = [1, 2]", "machines lists 2 values"),
        ("machnes = 3", "did you mean 'machines'"),
        ("processing = {unifrom = [1, 2]}", "did you mean 'uniform'"),
        ("processing = {uniform = [9, 2]}", "processing: uniform takes [low <= high]"),
        ("processing = inf", "processing must be"),
        ("setup = -1", "setup must be"),
        ("setup = {exponential = 3}", "unless the scenario has families"),
        ("stages = ['a', 'a']", "'a' is repeated"),
        ("stages = 100000", "stages must be"),
        ("measured_jobs = 0", "measured_jobs must be"),
        ("measured_jobs = 1_500_000", "pass the limit"),
        ("families = 2\nfamily_weights = [1]", "family_weights"),
        ("skip_probabilities = [1.5]", "skip_probabilities"),
        ("version = 4", "version 4 is newer"),
        ("operations = 9", "9 operations need repeat_stages"),
        ("operations = {integers = [0, 3]}", "operations must be"),
        ("operations = {uniform = [1, 3]}", "operations must be a whole number"),
        ("operations = 10_000\nrepeat_stages = true", "can pass the limit"),
        ("operations = 3\nskip_probabilities = [0.1]", "not both"),
        ("repeat_stages = true", "repeat_stages needs operations"),
        ("lag = -1", "lag must be"),
        ("own_setup = {S9 = 1}", "own_setup: unknown stage 'S9'"),
        ("eligible_machines = 5", "stage 'S1' has no more machines than 4"),
        ("all_at_start = true\nload = 0.9", "leave out load"),
        ("all_at_start = true\nwarmup_jobs = 10", "leave out warmup_jobs"),
        ("all_at_start = 'yes'", "true or false"),
        ("objective = 'flw'", "did you mean 'flow'"),
        ("processing = {integers = [0, 9]}", "integers cannot have 0"),
        ("processing = {integers = [1, 2.5]}", "takes whole numbers"),
        ("processing = {normal = [5, 0]}", "normal takes [mean, standard deviation]"),
        ("processing = {lognormal = [0, 1]}", "lognormal takes [mean, standard deviation]"),
        ("load = 0,9", "not valid TOML"),
    ],
)
def test_a_bad_field_is_named_with_its_file(dffl, text, words):
    Path("bad.toml").write_text(text)
    outcome = dffl("generate", "--scenario", "bad.toml", "--out", "line.json")
    assert outcome.refused("bad.toml", words), outcome.err
    assert not Path("line.json").exists()
