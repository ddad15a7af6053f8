"""The Gantt chart and the list of late orders, as a shop gets them."""

import re
from collections import Counter
from datetime import datetime
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import pytest

from dffl_env import Calendar, Instance, Job, Machine, Shifts, Stage, Task, evaluate, save_instance
from dffl_env.plot.strips import Strips
from dffl_env.plot.wording import worded
from dffl_lab.report.of_run import run_report
from dffl_lab.report.static import save_gantt

MONDAY = Calendar(datetime(2026, 3, 16))


def schedule_of(times, machines=1, **more):
    jobs = [Job(f"WO-{number}", {"cut": time}) for number, time in enumerate(times)]
    return evaluate("0", Instance([Stage("cut", machines)], jobs, **more)).schedule


def axes_of(schedule):
    return [page.axes[0] for page in Strips(schedule, "lateness", "plan").pages()]


@pytest.mark.parametrize(("count", "machines"), [(200, 1), (80, 40)])
def test_every_bar_has_a_label_on_the_page_and_none_overlap(count, machines):
    schedule = schedule_of([(10, 13, 60, 1, 20)[number % 5] for number in range(count)], machines)
    pages = axes_of(schedule)
    assert len(pages) > 1
    assert {text.get_text() for axes in pages for text in axes.texts} == set(schedule.instance.ids)
    for axes in pages:
        boxes = [text.get_window_extent() for text in axes.texts]
        assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
        assert all(axes.bbox.contains(*box.min / 2 + box.max / 2) or box.x0 < axes.bbox.x1 < box.x1 for box in boxes)


def test_pages_end_with_a_working_day_and_name_its_hours():
    pages = axes_of(schedule_of([10] * 96, [Machine("saw", shifts=Shifts(1440, [(360, 840)]))], calendar=MONDAY))
    assert [axes.get_xlim() for axes in pages] == [(360, 840), (1800, 2280)]
    [axes] = axes_of(schedule_of([60] * 16, [Machine("saw", shifts=Shifts(1440, [(360, 840)]))], calendar=MONDAY))
    ticks = dict(zip(axes.get_xticks(), (text.get_text() for text in axes.get_xticklabels()), strict=True))
    assert (ticks[600], ticks[1800]) == ("10:00", "Tue 06:00\n2026-03-17")


def test_labels_without_room_are_counted():
    [axes] = axes_of(schedule_of([100] * 6 + [0.001] * 4))
    assert f"no room for {10 - len(axes.texts)} of the labels" in axes.get_title("left")


def test_a_chart_that_is_cut_off_says_so(monkeypatch):
    monkeypatch.setattr("dffl_env.plot.strips.MOST_STRIPS", 2)
    schedules = schedule_of([1] * 100), schedule_of([1] * 200)
    says_part = [["Only a part of the run" in axes.get_title("left") for axes in axes_of(each)] for each in schedules]
    assert says_part == [[False, False], [True, True]]


def test_a_pdf_has_a_page_for_each_strip_and_an_svg_all_of_them(tmp_path):
    jobs = [Job(f"${number}^$", {"$cut^$": 1}) for number in range(100)]
    schedule = evaluate("0", Instance([Stage("$cut^$")], jobs)).schedule
    for name in ("plan.PDF", "plan.svg"):
        save_gantt(schedule, tmp_path / name, "lateness", "$a^$")
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "plan.PDF").read_bytes())) == 2
    texts = Counter(text.strip() for text in ElementTree.parse(tmp_path / "plan.svg").getroot().itertext())
    assert (texts["$cut^$ #1"], {texts[job.id] for job in jobs}) == (2, {1})


def test_a_pdf_that_fails_on_its_second_page_leaves_the_old_one(tmp_path, monkeypatch):
    (path := tmp_path / "plan.pdf").write_text("old")
    monkeypatch.setattr("dffl_env.plot.strips._label_bars", lambda axes, strip, _: strip.begin and 1 / 0)
    with pytest.raises(ZeroDivisionError):
        save_gantt(schedule_of([1] * 100), path, "lateness", "plan")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("plan.pdf", "old")]


def late_table(instance):
    [table] = run_report(evaluate("0", instance), "FIFO", "list").sections["Late jobs"]
    return table


def test_a_late_job_has_the_stage_where_it_waits_longest():
    """B waits from 100 to 104 and from 111 to 115 for the cutter, and from 105 to 110 for the packer."""
    jobs = [
        Job("A", {"cut": 4, "pack": 6}, due=1),
        Job("B", route=[Task("cut", 1), Task("pack", 1), Task("cut", 1)], due=1),
        Job("C", {"cut": 9}, release=106, due=200),
        Job("D", route=[Task("cut", 1, not_before=300, lag=50), Task("pack", 1)], due=1),
    ]
    table = late_table(Instance([Stage("cut"), Stage("pack")], jobs, now=100))
    assert table.headers[5:] == ["waits longest at", "waits there"]
    assert [(row[0], *row[5:]) for row in table.rows] == [("D", None, None), ("B", "cut", 8), ("A", None, None)]


def test_every_late_job_is_listed_up_to_a_limit(monkeypatch):
    instance = Instance([Stage("cut")], [Job(str(number), {"cut": 1}, due=0) for number in range(40)])
    assert len(late_table(instance).rows) == 40
    monkeypatch.setattr("dffl_lab.report.of_run._LATE_JOBS_LISTED", 2)
    table = late_table(instance)
    assert (table.title, [row[0] for row in table.rows]) == ("The 2 latest of 40", ["39", "38"])


def test_only_a_list_with_dates_has_orders():
    text = "A job of a job shop, the jobs' weights, a late job. Jobs in job.py"
    with_dates, without = (schedule_of([1], calendar=calendar).instance for calendar in (MONDAY, None))
    assert worded(text, with_dates) == "An order of a job shop, the orders' weights, a late order. Orders in job.py"
    assert worded(text, without) == text


def test_nothing_that_a_planner_reads_says_job_but_their_own_text(dffl):
    jobs = [Job("job 7", route=[Task("cut", 5), Task("cut", 5)], due=1, weight=2), Job("B", {"cut": 1}, due=50)]
    save_instance(Instance([Stage("cut")], jobs, calendar=MONDAY), "list.json")
    ran = dffl("run", "list.json", "--agent", "EDD", "--report", "run.html", "--gantt", "run.svg").out
    compared = dffl("compare", "--instance", "list.json", "--agent", "EDD", "--agent", "SPT", "--out", "out").out
    files = [Path(name).read_text(encoding="utf-8") for name in ("run.html", "out/report.html", "run.svg")]
    shown = [re.sub(r"<(script|style).*?</\1>|<[^>]+>", " ", text, flags=re.S) for text in files]
    assert "job 7" in shown[0]
    for text in (ran, compared, *shown):
        assert "order" in text
        assert not re.findall(r"(?i).{0,20}\bjobs?\b(?! 7)", text)
