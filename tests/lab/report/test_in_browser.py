from datetime import datetime
from pathlib import Path

import pytest

from dffl_env import Calendar, Instance, Job, Machine, Rule, Scenario, Shifts, Stage, evaluate, save_instance
from dffl_lab import compare

from ...routes_case import RETURNS

HOSTILE = ["<script>", "</script><script>alert(1)</script>", "<img src=x onerror=alert(1)>", "<b>%{x}&amp;</b>"]


def view(page):
    return page.evaluate("document.querySelector('.gantt .plot').layout.xaxis.range")


def pixel(page, time, lane):
    return page.evaluate(
        """([time, lane]) => {
          const plot = document.querySelector('.gantt .plot'), box = plot.getBoundingClientRect();
          const {xaxis, yaxis} = plot._fullLayout;
          return [box.left + xaxis._offset + xaxis.d2p(time), box.top + yaxis._offset + yaxis.d2p(lane)];
        }""",
        [time, lane],
    )


def hover(page, time, lane):
    page.mouse.move(0, 0)
    page.locator(".gantt .hovertext").wait_for(state="detached")
    page.mouse.move(*pixel(page, time, lane))
    return page.locator(".gantt .hovertext").text_content()


def drag(page, begin, end):
    before = view(page)
    page.mouse.move(*pixel(page, begin, 0))
    page.mouse.down()
    page.mouse.move(*pixel(page, end, 0), steps=3)
    page.mouse.up()
    page.wait_for_function("old => document.querySelector('.gantt .plot').layout.xaxis.range[0] != old", arg=before[0])


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_names_stay_text_and_times_are_dates(dffl, open_report):
    stage = "<i>cut</i>"
    jobs = [Job(name, {stage: 60}, due=30) for name in HOSTILE]
    save_instance(Instance([Stage(stage)], jobs, calendar=Calendar(datetime(2026, 3, 13, 6))), "line.json")
    assert dffl("run", "line.json", "--report", "run.html").code == 0
    page = open_report(Path("run.html"))
    assert page.locator("[data-name=late-jobs] td:first-child").all_inner_texts() == HOSTILE[::-1]
    assert page.locator("img, main i, main b").count() == 0
    assert page.locator(".gantt .ytick").text_content() == f"{stage} #1"
    for hour, name in enumerate(HOSTILE, start=6):
        label = hover(page, f"2026-03-13 {hour:02}:30", 0)
        assert label.startswith(f"{name} on {stage} #1")
        assert f"2026-03-13 {hour:02}:00:00 to 2026-03-13 {hour + 1:02}:00:00" in label
    drag(page, "2026-03-13 07:10", "2026-03-13 07:50")
    assert [end[:13] for end in view(page)] == ["2026-03-13T07"] * 2
    assert page.locator(".gantt .bars .point").count() == 1
    page.mouse.dblclick(*pixel(page, "2026-03-13 07:30", 0))
    page.locator(".gantt .bars .point").nth(3).wait_for()


def test_a_gantt_chart_of_ten_thousand_operations(dffl, open_report):
    instance = Scenario().generate(0)
    schedule = evaluate(Rule("ST"), instance).schedule
    assert len(schedule) > 10_000
    save_instance(instance, "line.json")
    assert dffl("run", "line.json", "--report", "run.html").code == 0
    page = open_report(Path("run.html"))
    operation = next(each for each in schedule if each.stage == "S1" and each.end > each.start + 55 > 5000)
    middle = (operation.start + operation.end) / 2

    assert "only a part of the run" in page.locator(".gantt .extent").text_content()
    page.get_by_role("button", name="Whole run").click()
    assert view(page) == pytest.approx([schedule[0].setup_start, schedule.rows["end"].max()])
    assert page.locator(".gantt svg *").count() < 1000
    assert hover(page, middle, operation.machine).startswith(f"{operation.job} on S1")

    drag(page, middle - 300, middle + 300)
    assert view(page) == pytest.approx([middle - 300, middle + 300], abs=40)
    assert hover(page, middle, operation.machine).startswith(f"{operation.job} on S1 #{operation.machine + 1}")

    page.get_by_label("Find a job").fill("j1200")
    page.keyboard.press("Enter")
    own = [each for each in schedule if each.job == "J1200"]
    assert own[0].start - 200 < view(page)[0] < own[0].start < own[-1].end < view(page)[1]


def test_a_plant_shows_closings_families_and_local_times(dffl, open_report):
    """The saw stops from 10:00 to 12:00 and breaks down from 13:00 to 14:00, after the clocks have gone forward."""
    saw = Machine("saw", shifts=Shifts(24, [(0, 9), (11, 20)]), breakdowns=[(12, 13)])
    jobs = [Job("A", {"cut": 10}, family=HOSTILE[3]), Job("B", {"cut": 4}, family="blue")]
    calendar = Calendar(datetime(2026, 3, 29), "hours", "Europe/Berlin")
    save_instance(Instance([Stage("cut", [saw])], jobs, [HOSTILE[3], "blue"], calendar=calendar), "line.json")
    assert dffl("run", "line.json", "--report", "run.html").code == 0
    page = open_report(Path("run.html"))
    legend, extent = page.locator(".gantt .legendtext"), page.locator(".gantt .extent")
    assert legend.all_text_contents() == ["closed", "breakdown", "paused", "processing"]
    label = hover(page, "2026-03-29 10:00", 0)
    assert label.startswith("A on cut saw")
    assert label.endswith("to 2026-03-29 13:00:00 UTC+02:00paused while the machine is closed")
    assert "broken" in hover(page, "2026-03-29 12:30", 0)
    axis = page.evaluate("document.querySelector('.gantt .plot').layout.xaxis")
    assert axis["tickvals"][axis["ticktext"].index("06:00<br>2026-03-29")].startswith("2026-03-29T05:00")
    assert extent.text_content().startswith("This is the whole run")
    page.get_by_label("Colour by family").check()
    page.get_by_role("button", name="Zoom in").click()
    assert legend.all_text_contents()[-1:] == [HOSTILE[3]]
    assert extent.text_content().startswith("This is only a part of the run: 2026-03-29 05:15 UTC+02:00 to")


def test_a_route_shows_its_visits_and_waits(dffl, open_report):
    save_instance(RETURNS, "line.json")
    assert dffl("run", "line.json", "--agent", "FIFO", "--report", "run.html", "--colour-by", "family").code == 0
    page = open_report(Path("run.html"))
    assert view(page) == [0, 96]
    assert {"lag", "awaiting material", "red", "blue"} < set(page.locator(".gantt .legendtext").all_text_contents())
    assert {"P/1", "P/3"} < set(page.locator(".gantt .bartext").all_text_contents())
    label = hover(page, 61, 0)
    assert all(words in label for words in ("operation 3 of 3", "family blue", "lag until 96", "late"))
    assert "awaiting material until 8" in hover(page, 18, 1)
    assert page.locator("[data-name=late-jobs] td").all_inner_texts()[3:5] == ["96.0", "6.00"]
    page.get_by_label("Colour by job").check()
    assert not page.get_by_label("Colour by family").is_checked()
    traces = page.evaluate("document.querySelector('.gantt .plot').data")
    assert [each["text"] for each in traces if not each["name"]] == [["P/1", "P/2", "P/3"], ["Q/1", "Q/2"]]


def test_a_comparison_with_hostile_labels_fits_a_phone(tmp_path, open_report):
    agents = dict(zip([*HOSTILE, "x" * 300], ["ST", "PT", "DD", "RT", "0"], strict=True))
    compare(agents, Scenario(stages=["<u>a</u>"], measured_jobs=50), replications=3).save(tmp_path)
    page = open_report(tmp_path / "report.html", width=360)
    assert set(page.locator("[data-name=ranking] td:nth-child(2)").all_inner_texts()) == set(agents)
    assert {HOSTILE[0], HOSTILE[3]} < set(page.locator("[data-name=ranking] .ytick").all_text_contents())
    assert page.locator("[data-name=stages] .ytick").text_content() == "<u>a</u>"
    assert page.locator("img, b, u").count() == 0
    assert fits(page)


def test_the_study_switches_lines_everywhere_at_once(study_folder, open_report):
    page = open_report(study_folder / "report.html", width=390)
    assert page.locator("[data-name=claims] .verdict").count() == 16
    page.get_by_role("tab", name="The steady lines").first.click()
    page.get_by_role("tab", name="Experiment III").click()
    page.get_by_role("tab", name="Mean tardiness").first.click()
    page.locator("[data-name='steady/III-mean-tardiness-interaction'] .scatterlayer .point").first.wait_for()
    assert page.locator("[data-name^='paper/']:visible").count() == 0
    assert fits(page)
