"""Taillard's, OR-Library's, Brandimarte's and Cicirello's files."""

from pathlib import Path

import pytest

from dffl_env import InputError, evaluate, load_instance, save_instance
from dffl_env.io.instance_file import read_instance

HEADER = "number of jobs, number of machines, initial seed, upper bound and lower bound :\n"
TAILLARD = f"{HEADER}  3 2 77 12 11\nprocessing times :\n 1 2 3\n 4 5 6\n{HEADER} 1 1 78 9 9\nprocessing times :\n 9\n"
FLOW_SHOP = " 3 2\n 0 1 1 4\n 0 2 1 5\n 0 3 1 6\n"
RULE = " ++++++++++++\n"
COLLECTION = (
    f"This file contains 2 instances.\n{RULE}\n instance one\n\n{RULE} Small 1x1 instance\n 1 1\n 0 9\n"
    f"{RULE} instance two\n{RULE} Small 3x2 instance\n{FLOW_SHOP} ++++ END OF DATA ++++\n"
)
CICIRELLO = (
    "Problem Instance: 7\nProblem Size: 2\nBegin Generator Parameters\nTau: 0.3\nEnd Generator Parameters\n"
    "Begin Problem Specification\nProcess Times:\n10\n20\nWeights:\n0\n3\nDuedates:\n5\n30\n"
    "Setup Times:\n-1\t0\t1\n-1\t1\t2\n0\t1\t4\n1\t0\t8\nEnd Problem Specification\n"
)
JOB_SHOP = "2 3\n0 3 1 5 2 2\n2 4 0 1 1 0\n"
TIMES_MACHINES = (
    "Nb of jobs, Nb of Machines, Time seed, Machine seed, Upper bound, Lower bound\n 2 3 71 72 10 10\n"
    "Times\n 3 5 2\n 4 1 0\nMachines\n1 2 3\n3 1 2\n"
)
FLEXIBLE = "2\t4\t1.33\n2  2 1 3 2 5  1 2 4\n2  1 3 6  2 1 0 2 0\n"


@pytest.fixture
def load(tmp_path):
    def written_and_read(text, encoding="utf-8", **options):
        (tmp_path / "line.txt").write_bytes(text.encode(encoding))
        return load_instance(tmp_path / "line.txt", **options)

    return written_and_read


@pytest.mark.parametrize(("text", "index"), [(TAILLARD, 1), (FLOW_SHOP, None), (FLOW_SHOP, 1), (COLLECTION, 2)])
@pytest.mark.parametrize(("newline", "encoding"), [("\n", "utf-8"), (" \r\n\r\n", "utf-8-sig"), ("\r\n", "utf-16")])
def test_a_flow_shop_has_a_row_for_each_job(load, text, index, newline, encoding):
    instance = load(text.replace("\n", newline), encoding, index=index)
    assert instance.processing.tolist() == [[1, 4], [2, 5], [3, 6]]
    assert (instance.ids, instance.line.stage_names) == (("J1", "J2", "J3"), ("S1", "S2"))
    assert evaluate("0", instance).makespan == 16


@pytest.mark.parametrize(
    ("text", "index"),
    [
        (JOB_SHOP, None),
        ("2 3\n1 3 2 5 3 2\n3 4 1 1 2 0\n", None),
        ("2 3\n0 3 1 5 2 2 -1 -1\n2 4 0 1 -1 -1\n", None),
        (f"#++++\n# instance 1 2\n{JOB_SHOP}# the end\n", None),
        ("o one is from A. Writer (1963),\n   225-251.\n" + COLLECTION.replace(FLOW_SHOP, JOB_SHOP), 2),
        (TIMES_MACHINES, None),
        (TIMES_MACHINES.replace("3 5 2", "9 9 9") + TIMES_MACHINES, 2),
        (TIMES_MACHINES.partition("\n")[2], None),
        ("2 3\n3 5 2\n4 1 0\n1 2 3\n3 1 2\n", None),
    ],
)
def test_a_job_shop_reads_alike_in_every_layout(load, text, index):
    instance = load(text, index=index)
    operations = zip(instance.routes.job, instance.routes.stage, instance.routes.time, strict=True)
    assert list(operations) == [(0, 0, 3), (0, 1, 5), (0, 2, 2), (1, 2, 4), (1, 0, 1)]
    assert evaluate("0", instance).makespan == 10


def test_jobs_may_return_differ_in_length_and_leave_machines_unused(load):
    instance = load("3 5\n1 3 2 5 1 2\n2 4\n2 1 1 1\n")
    assert (len(instance.stages), instance.routes.stage.tolist()) == (5, [1, 2, 1, 2, 2, 1])


@pytest.mark.parametrize(
    "text", [FLEXIBLE, FLEXIBLE.replace("\t1.33", ""), FLEXIBLE.replace(".", ","), "2 4\n2 2 0 3 1 5 1 1 4\n1 1 2 6\n"]
)
def test_a_flexible_shop_is_one_stage_with_times_by_machine(load, text):
    instance = load(text)
    assert instance.times_on_machines(0).tolist() == [[3, 5, 0, 0], [0, 4, 0, 0], [0, 0, 6, 0]]
    assert (instance.routes.job.tolist(), evaluate("PT", instance).makespan) == ([0, 0, 1], 7)


def test_what_is_not_played_is_reported(tmp_path):
    (tmp_path / "shop.fjs").write_text(f"# by hand\n{FLEXIBLE}")
    remarks = " ".join(read_instance(tmp_path / "shop.fjs")[1].remarks)
    assert all(each in remarks for each in ("Brandimarte", "0 is skipped, and the file has 1", "makespan", "at line 1"))


def test_text_before_an_instance_is_named_as_its_description(tmp_path):
    (tmp_path / "line.txt").write_bytes(COLLECTION.replace("Small", "Sévérac").encode("cp1252"))
    first, *_, last = read_instance(tmp_path / "line.txt", index=2)[1].remarks
    assert "instance 2 of 2 (two)" in first
    assert "is not read (lines 11 to 13)" in last


def test_cicirellos_setups_and_weights(load):
    result = evaluate("0", load(CICIRELLO), objective="tardiness")
    assert [(each.start, each.end) for each in result.schedule] == [(1, 11), (15, 35)]
    assert result.objective == pytest.approx(3 * 5 / 2)


@pytest.mark.parametrize(
    ("text", "index", "message"),
    [
        (TAILLARD, None, "holds 2 instances; choose one with --index 1 to 2"),
        (TAILLARD, 0, "the index must be"),
        (TAILLARD, 3, "the index must be"),
        (TAILLARD.replace("4 5 6", "4 5"), 1, "line 5: expected 3 times"),
        (TAILLARD.replace("4 5 6", "4 -5 6"), 1, "line 5: expected 3 times"),
        (TAILLARD.replace(" 4 5 6\n", ""), 1, "line 2: .* need 2 rows of times, but 1 follow"),
        (TAILLARD.replace("3 2 77", "0 2 77"), 1, "line 2: expected 1 to"),
        ("x" + TAILLARD, 1, "line 2: these numbers come before the first header"),
        (TAILLARD.replace("6\nn", "6\nx") + TAILLARD, 2, "line 6: 'xumber.* is no part of the processing times"),
        (HEADER, None, "line 1: expected a line of five numbers"),
        (JOB_SHOP.replace("2 4 0 1", "3 4 0 1"), None, "line 3: there is no machine 3; the machines are 0 to 2"),
        (JOB_SHOP.replace(" 2 2\n", " 2\n"), None, "line 2: expected pairs of a machine and a time"),
        (JOB_SHOP.replace("2 4", "2 -4"), None, "line 3: expected pairs"),
        (JOB_SHOP.replace("2 4", "2 4.5"), None, "line 3: expected pairs"),
        (JOB_SHOP.replace(" 1 0\n", "\n"), None, "line 3: expected 3 pairs .* not 2; .* -1 -1"),
        (JOB_SHOP.replace("2 3", "2 201", 1), None, "line 1: expected 1 to 2,000,000 jobs on 1 to 200 machines"),
        (TIMES_MACHINES.replace(" 4 1 0\n", ""), None, "line 2: .* need 2 rows of times, but 1 follow"),
        (TIMES_MACHINES.replace("3 1 2\n", ""), None, "line 2: .* need 2 rows of machines, but 1 follow"),
        (TIMES_MACHINES.replace("3 1 2", "3 1"), None, "line 8: expected 3 machines"),
        (TIMES_MACHINES.replace("3 1 2", "3 0 2"), None, "line 8: there is no machine 0"),
        (TIMES_MACHINES.replace("Machines\n", "Engines\n"), None, "line 6: 'Engines' is no part"),
        (TIMES_MACHINES.partition("\n")[0], None, "line 1: expected the jobs, the machines"),
        (FLEXIBLE.replace("1 2 4", "1 2"), None, "line 2: expected the number of operations"),
        (FLEXIBLE.replace("1 2 4", "1 2 4 9"), None, "line 2: expected the number of operations"),
        (FLEXIBLE.replace("1 2 4", "1 5 4"), None, "line 2: there is no machine 5; the machines are 1 to 4"),
        (FLEXIBLE.replace("1 3 2 5", "1 3 1 5"), None, "line 2: .* two different times on one machine"),
        (FLEXIBLE + "1 1 1 1\n", None, "line 1: .* need 2 rows of times, but 3 follow"),
        (FLOW_SHOP + "0 1 1 1\n", None, "line 1: .* need 3 rows of times, but 4 follow"),
        (CICIRELLO.replace("0\t1\t4\n", ""), None, "the setup from job 0 to job 1 is missing"),
        (CICIRELLO.replace("0\t1\t4", "1\t0\t4"), None, "line 20: .* given twice"),
        (CICIRELLO.replace("0\t1\t4", "0\t2\t4"), None, "line 19: expected jobs from 0 to 1"),
        (CICIRELLO.replace("5\n30", "5"), None, "line 13: .* but 1 follow"),
        (CICIRELLO.replace("Weights", "Heights"), None, "line 10: 'Heights:' is no part of Cicirello's format"),
        (CICIRELLO.replace("Weights:\n0\n3\n", ""), None, "lacks 'Weights:'"),
        (CICIRELLO.replace("Weights:", "Weights: 5"), None, "line 10: 'Weights: 5' is no part"),
        (CICIRELLO.replace("Size: 2", "Size: 2\n7"), None, "line 3: '7' is no part"),
        (CICIRELLO + "3\n4\n", None, "line 22: '3' is no part"),
        (CICIRELLO + "Release Dates:\n3\n4\n", None, "line 22: 'Release Dates:' is no part"),
        (TAILLARD + "due dates : 7\n", 1, "line 10: 'due dates : 7' is no part"),
        (TAILLARD.replace("times :", "times : (hours)"), 1, "line 1: expected .* 'processing times :'"),
        (FLOW_SHOP + "Due\n-1 6 -1 2\n", None, "line 5: 'Due' is no part of the processing times"),
        (FLOW_SHOP + "0.5 1.5 2\n", None, "line 5: '0.5 1.5 2' is no part"),
        (FLOW_SHOP + RULE + "Due\n-1 6 -1 2\n", None, "line 7: '-1 6 -1 2' is no part"),
        (FLOW_SHOP + RULE + "due on day 5\n", None, "line 6: 'due on day 5' is no part"),
        ("0.5 1.5 2\n" + FLOW_SHOP, None, "line 1: these numbers come before"),
        ("3 2\n1 2 3\n4 5 6\n", None, "none of the formats.*JSON.*Taillard.*OR-Library.*Cicirello"),
        ("Dear planner,\n", None, "line.txt: this is in none of the formats"),
    ],
)
def test_a_fault_is_named(load, text, index, message):
    with pytest.raises(InputError, match=message):
        load(text, index=index)


def test_json_may_have_any_name_but_no_index(load, tmp_path):
    save_instance(instance := load(FLOW_SHOP), tmp_path / "saved.json")
    text = (tmp_path / "saved.json").read_text()
    assert load("\n " + text) == instance
    with pytest.raises(InputError, match="holds one instance"):
        load(text, index=2)


def test_commands_take_an_index(dffl):
    Path("two.txt").write_text(TAILLARD)
    outcome = dffl("run", "two.txt", "--index", 2, "--agent", "FIFO", "--json")
    assert (outcome.json["makespan"], "instance 2 of 2 in Taillard's format" in outcome.err) == (9, True)
    assert "3" in dffl("check", "two.txt", "--index", 1).out
    assert dffl("compare", "--instance", "two.txt").refused("two.txt", "--index")


def test_the_published_files(public_instances):
    assert load_instance(public_instances / "tai20_5.txt", index=2).processing[0, 0] == 26
    assert load_instance(public_instances / "car1.txt").processing[-1].tolist() == [532, 302, 501, 765, 988]
    published = load_instance(public_instances / "wt_sds_41.instance")
    assert published.take(weight=None) == load_instance(public_instances / "cicirello-41.json")
