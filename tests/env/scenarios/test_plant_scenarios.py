import hashlib
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from dffl_env import InputError, Machine, Scenario, Shifts, evaluate, load_instance
from dffl_env.model.fields import JOB_FIELDS

SAMPLE = Path(__file__).parents[2] / "formats" / "scenario-v2.toml"
PLANTS = [name for name in Scenario.names() if name.startswith("plant")]
DAYS = Shifts(1440, [(360, 840)])
SMALL = Scenario(stages=2, families=3, interarrival_mean=60, warmup_jobs=0, measured_jobs=50, trailing_jobs=0)
PINNED = {
    "plant-changeovers": "1ab30e38ea6c",
    "plant-machines": "5eb3efbca94e",
    "plant-breakdowns": "126a35a7a20a",
    "plant-shifts": "8741744f258f",
    "plant-all": "f57fb50bdbcf",
    "plant-tight": "cbfd570eece0",
}


def test_a_seed_gives_the_same_plant_in_every_release():
    """Breakdowns count by their effect, so that drawing more of them after the run's end changes nothing here."""

    def fingerprint(scenario):
        instance = scenario.generate(1)
        columns = [getattr(instance, name).tolist() for name in ("release", "due", "weight", "actual", "planned_times")]
        return hashlib.sha256(repr([columns, evaluate("ST", instance).objective]).encode()).hexdigest()[:12]

    assert {name: fingerprint(Scenario.named(name)) for name in PLANTS} == PINNED


def test_version_2_opens_and_every_field_has_its_effect():
    instance = Scenario.from_file(SAMPLE).generate(0)
    saw, laser, first, second, packer = instance.line.listed_machines
    assert saw == Machine("saw", 2, ["red"], DAYS, set_up_for="red")
    assert (laser.shifts.open_share, laser.set_up_for, laser.mean_repair) == (2 / 3, "blue", 50)
    assert (laser.stops[:2], packer.stops[:2]) == (((0, 20), (2880, 2900)), ((600, 840), (3480, 3720)))
    assert (first.speed, sorted([*first.families, *second.families])) == (2, ["blue", "red"])
    assert [bool(machine.breakdowns) for machine in instance.line.listed_machines] == [False, True, True, True, False]
    assert set(instance.weight) == {1, 3}
    assert (instance.actual != 1).all(axis=0).tolist() == [True, False, False]
    assert stats.kstest(instance.machine_times[:, 2:4].ravel(), stats.uniform(3, 6).cdf).pvalue > 0.001
    assert not instance.machine_times[:, [0, 1, 4]].any()
    assert ((instance.release % 1440 >= 360) & (instance.release % 1440 < 1320)).all()


@pytest.mark.parametrize(
    "scenario",
    [
        Scenario.from_file(SAMPLE),
        Scenario(stages=2, machines=[Machine("a", shifts=DAYS), Machine("b", shifts=Shifts(24, [(0, 9)]))]),
        Scenario(stages=["open", "choice"], shifts=[DAYS, None], stops={"choice": [[1, 2]]}, speed=[False, 2]),
        Scenario(stages=["a", "b"], machines=[[Machine("m", shifts=Shifts(9, [(0, 5)], "b"))], 2]),
        Scenario(due_factor={"uniform": [-1, 2]}),
    ],
)
def test_saving_and_copying_lose_nothing(scenario, tmp_path):
    scenario.save(tmp_path / "a.toml")
    copies = [Scenario.from_file(tmp_path / "a.toml"), scenario.replace(), pickle.loads(pickle.dumps(scenario))]
    assert {scenario} == set(copies)
    assert scenario.to_dict()["version"] == 3
    assert scenario.with_most_machines().generate(0).line == scenario.generate(0).line


def test_a_plain_line_is_written_in_the_newest_version_too():
    by_name = Scenario(stages=["a", "b"], machines={"a": 1, "b": 2}, shifts=False, stops=[])
    assert by_name.to_dict() == Scenario(stages=["a", "b"], machines=[1, 2]).to_dict()
    assert by_name.to_dict()["version"] == Scenario.named("plant-changeovers").to_dict()["version"] == 3


FEATURES = {
    "weight": {"weight": {"uniform": [1, 2]}},
    "actual": {"actual": {"uniform": [1, 2]}},
    "machine_times": {"machine_time_factor": {"uniform": [1, 2]}},
    "speed": {"speed": {"uniform": [1, 2]}},
    "families": {"families_per_machine": 2},
    "shifts": {"shifts": DAYS},
    "stops": {"stops": [[5, 9]]},
    "breakdowns": {"mean_time_between_failures": 200, "mean_repair": 9},
}


@pytest.mark.parametrize("feature", FEATURES)
def test_switching_a_feature_on_changes_no_other_draw(feature):
    def draws(features):
        instance = SMALL.replace(
            **{key: value for name in features for key, value in FEATURES[name].items()}
        ).generate()
        machines = instance.line.listed_machines
        return {name: getattr(instance, name).tolist() for name in ("release", "family", "weight", "actual")} | {
            "machine_times": (instance.machine_times * [machine.speed for machine in machines]).round(9).tolist(),
            "setups": [stage.setup for stage in instance.stages],
            "breakdowns": [machine.breakdowns[:3] for machine in machines],
            **{name: [getattr(each, name) for each in machines] for name in ("speed", "families", "shifts", "stops")},
        }

    whole, without = draws(FEATURES), draws(FEATURES.keys() - {feature})
    assert [name for name in whole if whole[name] != without[name]] == [feature]


def test_breakdowns_are_exponential_and_a_longer_run_starts_with_the_same():
    line = SMALL.replace(stages=1, mean_time_between_failures=90, mean_repair=10, start_time=5000)
    brief, long = (line.replace(measured_jobs=jobs).generate(2).line.listed_machines for jobs in (5, 800))
    edges = np.array(long[0].breakdowns)
    assert stats.kstest(edges[:, 1] - edges[:, 0], stats.expon(0, 10).cdf).pvalue > 0.001
    assert stats.kstest(edges[:, 0] - np.append(5000, edges[:-1, 1]), stats.expon(0, 90).cdf).pvalue > 0.001
    assert brief[0].breakdowns == long[0].breakdowns[: len(brief[0].breakdowns)] != long[1].breakdowns
    assert {machine.mean_repair for machine in long} == {10}


@pytest.mark.parametrize(("jobs", "load"), [(1, 0.9), (5, 50), (200, 1.3), (200, 20), (200, 0.05)])
def test_breakdowns_outlast_the_run_of_a_bad_rule(jobs, load):
    line = Scenario.named("plant-all").replace(load=load, warmup_jobs=0, measured_jobs=jobs, trailing_jobs=0)
    for seed in range(3):
        instance = line.generate(seed)
        last = min(machine.breakdowns[-1][0] for machine in instance.line.listed_machines)
        assert evaluate("-ST - PT", instance).makespan < last


@pytest.mark.parametrize("shifts", [None, DAYS, [DAYS, Shifts(1440, [(0, 30), (900, 1000)]), None]])
def test_a_job_alone_on_the_line_just_meets_a_due_factor_of_1(shifts):
    line = Scenario(stages=3, machines=1, setup=7, speed={"uniform": [0.5, 2]}, due_factor=1, shifts=shifts)
    instance = line.replace(interarrival_mean=1e7, warmup_jobs=0, measured_jobs=40, trailing_jobs=0).generate()
    ends = {operation.job: operation.end for operation in sorted(evaluate("0", instance).schedule, key=lambda o: o.end)}
    assert [ends[job] for job in instance.ids] == pytest.approx(instance.due, abs=1e-5, rel=0)


def test_agents_learn_no_scored_draw_and_get_the_load_of_the_real_line():
    line = SMALL.replace(machines={"choice": [1, 2, 3]}, families_per_machine=1, **FEATURES["breakdowns"])
    line = line.replace(load=0.5, **FEATURES["speed"], **FEATURES["machine_times"])
    told = line._for_agents.replace(measured_jobs=30)
    for seed in range(8):
        real, imagined = line.generate(seed).line, told.generate(seed).line
        assert imagined.listed_machines[0].speed != real.listed_machines[0].speed
        assert imagined.listed_machines[0].breakdowns[0] != real.listed_machines[0].breakdowns[0]
        assert max(told.loads(real.without_keys())) == pytest.approx(0.5)


def test_the_named_lines_are_as_described():
    instance = Scenario.named("plant-all").generate(0)
    machines = instance.line.listed_machines
    assert stats.chisquare(np.bincount(instance.weight.astype(int))[[1, 2, 4]], [580, 1740, 580]).pvalue > 0.001
    assert stats.kstest([machine.speed for machine in machines], stats.uniform(0.5, 1.5).cdf).pvalue > 0.001
    assert stats.kstest(instance.actual[instance.processing > 0], stats.uniform(0.7, 0.6).cdf).pvalue > 0.001
    assert {(len(each.families), each.shifts.open_share) for each in machines} == {(3, 80 / 168)}
    down = [np.diff(each.breakdowns).sum() / each.breakdowns[-1][1] for each in machines]
    assert np.mean(down) == pytest.approx(0.1, abs=0.005)


@pytest.mark.parametrize("name", PLANTS)
def test_the_named_lines_are_busy_and_stable_under_sst(name):
    usual = Scenario.named(name)
    results = [evaluate("ST", usual.generate(seed, "train")) for seed in range(4)]
    most = 1 if name == "plant-changeovers" else 0.95  # its arrivals are not set by this figure
    assert 0.85 < np.mean([max(result.utilisation) for result in results]) < most
    long = evaluate(
        "ST", usual.replace(warmup_jobs=12_500, measured_jobs=2000, trailing_jobs=1450).generate(0, "train")
    )
    assert long.mean_flow_time < 1.4 * results[0].mean_flow_time


def test_generate_writes_a_plant(dffl):
    said = dffl("generate", "--scenario", "plant-all", "--jobs", 30, "--out", "a.json", "--json")
    assert (max(said.json["loads"]), "overloaded" in said.err) == (pytest.approx(1.3), False)
    drawn = Scenario.named("plant-all").replace(warmup_jobs=0, measured_jobs=30, trailing_jobs=0).generate()
    assert load_instance("a.json") == drawn
    assert drawn.features >= {field.feature for field in JOB_FIELDS if field.name in ("weight", "actual")}


@pytest.mark.parametrize(
    "more", [["--jobs", 1_048_576], ["--scenario", "plant-all", "--jobs", 160_000], ["--scenario", "a.toml"]]
)
def test_a_workbook_that_is_too_long_is_refused_before_drawing(dffl, monkeypatch, more):
    drawn, generate = [0], Scenario.generate
    monkeypatch.setattr(Scenario, "generate", lambda self, *rest: drawn.append(self.job_count) or generate(self, *rest))
    Path("a.toml").write_text("families = 400")
    assert dffl("generate", "--out", "a.xlsx", *more).refused("a.xlsx", "1,048,576 rows")
    assert max(drawn) < 10_000


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("speed = 0", "speed must be a number above 0"),
        ("speed = {uniform = [-1, 2]}", "speed must be a number above 0"),
        ("weight = {choice = [0, 1]}", "weight must be a number above 0"),
        ("actual = [1, -1]", "actual[1] must be a number above 0"),
        ("machine_time_factor = nan", "machine_time_factor must be"),
        ("speed = {cut = 2, pak = 1}", "speed: unknown stage 'pak'; did you mean 'pack'"),
        ("speed = {cutt = 2}", "speed: unknown stage 'cutt'; did you mean 'cut'"),
        ("mean_repair = {cutt = 2}", "mean_repair: unknown stage 'cutt'"),
        ("machines = {cut = 2}", "machines of stage 'pack' is missing"),
        ("machines = [[], 1]", "machines[0] lists no machine"),
        ("machines = [{name = 'a'}, 1]", "put a stage's machines in a list"),
        ("machines = [{name = 'a'}, {name = 'a'}]", "machine name 'a' is repeated"),
        ("machines = [{name = 'a', speed = 0}]", "machine 'a': speed must be"),
        ("machines = [{name = 'a', sped = 2}]", "did you mean 'speed'"),
        ("machines = [{name = 'a', shifts = 'days'}]", "unknown shift pattern 'days'"),
        ("machines = [{name = 'a', breakdowns = [[1, 2]]}]", "breakdowns are drawn"),
        ("machines = [{name = 'a', mean_time_between_failures = 9}]", "needs mean_repair"),
        ("machines = [{name = 'a', families = ['red']}]", "machine 'a': families: unknown family 'red'"),
        ("families = 2\nmachines = [{name = 'a', families = ['F1']}]", "no machine is eligible for the family 'F2'"),
        ("machines = [{name = 'a', families = []}]", "no machine is eligible for jobs without a family"),
        ("machines = [{name = 'a'}]\nspeed = 2", "a listed one states its own"),
        ("families = ['a', 'a']", "family 'a' is repeated"),
        ("families_per_machine = 1", "families_per_machine needs families"),
        ("families = 2\nfamilies_per_machine = 3", "from 1 to 2"),
        ("families = 2\nset_up_for = 'F3'", "set_up_for: unknown family 'F3'"),
        ("shifts = {period = 24, open = []}", "never open"),
        ("shifts = {period = 24, open = [[6, 25]]}", "shifts: open[0] ends at 25, which is past the period"),
        ("shifts = {period = 24, open = [[22, 6]]}", "ends at 6, before it starts"),
        ("shifts = {period = 24}", "shifts: the field 'open' is missing"),
        ("shifts = 'days'", "shifts must be a pattern"),
        ("[shifts.days]\nperiod = 24\nopen = [[6, 14]]", "shifts 'days' is not used"),
        ("arrive_in_shifts = true", "arrive_in_shifts needs shifts"),
        ("stops = [[9, 5]]", "stops[0] ends at 5"),
        ("stops = [5, 9]", "stops[0] must be a pair"),
        ("stops = [[5, 9]]\nstop_period = 8", "past the stop_period"),
        ("stops = [[0, 8]]\nstop_period = 8", "no time in which it is open"),
        ("stop_period = 8", "stop_period needs stops"),
        ("stops = [[0, 0.001]]\nstop_period = 0.01", "the limit is 1,000,000"),
        ("mean_repair = 5", "mean_repair needs mean_time_between_failures"),
        ("mean_time_between_failures = 0\nmean_repair = 5", "mean_time_between_failures must be a number above 0"),
        ("mean_time_between_failures = 0.001\nmean_repair = 0.001", "the limit is 1,000,000"),
        ("machines = 1000\nspeed = 1\nmeasured_jobs = 100_000", "listed machines pass the limit"),
    ],
)
def test_a_bad_field_is_named_with_its_file(tmp_path, text, words):
    (tmp_path / "bad.toml").write_text(f"stages = ['cut', 'pack']\n{text}")
    with pytest.raises(InputError, match=r"bad\.toml: ") as error:
        Scenario.from_file(tmp_path / "bad.toml")
    assert words in str(error.value)
