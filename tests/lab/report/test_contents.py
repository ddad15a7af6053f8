import csv
import html
import io
import json
import math
import re
import shlex
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest

from dffl_env import Calendar, Instance, Job, Rule, Scenario, Stage, evaluate, save_instance
from dffl_lab import Comparison, compare
from dffl_lab.report import gantt
from dffl_lab.report.files import save_page
from dffl_lab.report.of_comparison import comparison_report
from dffl_lab.report.of_run import run_report
from dffl_lab.report.standard_charts import jobs_in_line, ranking_by_alpha
from dffl_lab.report.static import save_chart
from dffl_lab.report.tables import Column, Table, Verdict, percent
from dffl_lab.scoring.statistics import Estimate

SMALL = Scenario(name="small", stages=2, machines=2, warmup_jobs=10, measured_jobs=40)
# By PT: B runs from 0 to 2, A to 7, and C from 10 to 11. By DD: A to 5, B to 7.
BY_HAND = Instance([Stage("cut")], [Job("A", {"cut": 5}, due=5), Job("B", {"cut": 2}, due=7), Job("C", {"cut": 1}, 10)])
SAMPLE = Path(__file__).parents[2] / "formats" / "comparison-v1.json"


def test_a_table_as_csv_and_latex():
    table = Table(
        name="t",
        title="A title",
        columns=["agent", "score", Column("late", percent), "verdict"],
        rows=[
            ["=a_b & {c}\\", Estimate(123.456, 121.456, 125.456), 0.25, Verdict("holds", "why")],
            ["[x]", Estimate(7.0, math.nan, math.nan), None, None],
        ],
    )
    assert list(csv.reader(io.StringIO(table.to_csv()))) == [
        ["agent", "score", "score low", "score high", "late", "verdict", "verdict evidence"],
        ["'=a_b & {c}\\", "123.456", "121.456", "125.456", "0.25", "holds", "why"],
        ["[x]", "7.0", "", "", "", "", ""],
    ]
    lines = table.to_latex().splitlines()
    assert lines[1] == r"\begin{tabular}{lrrl}"
    assert lines[5:7] == [
        r"=a\_b \& \{c\}\textbackslash{} & 123.5 $\pm$ 2.0 & 25.0\% & holds \\",
        r"{[}x{]} & 7.0 &  &  \\",
    ]


def test_first_place_changes_where_the_objectives_cross():
    # PT has flow time 10/3 and tardiness 2/3, and DD 13/3 and 0: they cross at alpha 0.4.
    text, chart = ranking_by_alpha(compare(["DD", "PT"], instance=BY_HAND))
    assert re.fullmatch(r"First place depends on alpha: DD from 0 to (0.39; PT from 0.4|0.4; PT from 0.41) to 1.", text)
    assert {series.label: (series.y[0], series.y[-1]) for series in chart.series} == {"DD": (1, 2), "PT": (2, 1)}


def test_jobs_in_the_line():
    schedule = evaluate(Rule("PT"), BY_HAND).schedule
    assert jobs_in_line(schedule, np.array([0, 2, 6.9, 7, 10, 11])).tolist() == [2, 1, 1, 0, 1, 0]


@pytest.mark.parametrize(
    ("shifts", "finding"),
    [
        ({"A": [0, 0, 0]}, "A scores 200.0 on small"),
        ({"B": [9, 10, 11], "A": [0, 0, 0]}, "A is the better of 2 agents on small"),
        ({"A": [0, 0, 0], "B": [9, -5, 2], "C": [9, 10, 11]}, "A leads on small, but B may be as good"),
        ({"A": [0, 0, 0], "B": [0, 0, 0], "C": [9, 10, 11]}, "A ties with B on small"),
    ],
)
def test_the_finding_claims_no_more_than_the_data(shifts, finding):
    figures = evaluate(Rule("ST"), SMALL.generate(0)).to_dict()
    runs = {
        agent: [figures | {"objective": luck + shift} for luck, shift in zip((100.0, 200, 300), each, strict=True)]
        for agent, each in shifts.items()
    }
    assert comparison_report(Comparison(SMALL, 0.5, "test", range(3), runs)).finding == finding


@pytest.mark.parametrize(
    ("formula", "instance", "finding"),
    [
        ("PT", BY_HAND, "Under it, 1 of 3 jobs is late"),
        ("DD", BY_HAND, "Under it, no job is late"),
        ("PT", Instance([Stage("cut")], [Job("A", {"cut": 5})]), "Under it, the work is done at 5.00"),
        ("PT", Instance([Stage("cut")], [Job("A", {})]), "Under it, the work is done at 0.0"),
    ],
)
def test_the_finding_of_a_run(formula, instance, finding, tmp_path):
    save_page(run_report(evaluate(Rule(formula), instance), "it", "line.json"), tmp_path / "run.html")
    words = "".join(ElementTree.fromstring(headline_of(tmp_path / "run.html")).itertext())
    assert words.strip() == finding


def headline_of(path):
    page = path.read_text(encoding="utf-8")
    return page[page.index("<h1>") : page.index("</h1>") + len("</h1>")]


def test_a_very_long_schedule_is_cut_and_says_so(monkeypatch):
    monkeypatch.setattr(gantt, "MAX_OPERATIONS", 2)
    chart = gantt.Gantt(evaluate(Rule("PT"), BY_HAND).schedule)
    assert "the first 2 of 3 operations" in chart.caption
    data = chart.to_json()
    assert [data["jobs"][job] for job in data["job"]] == ["B", "A"]
    assert (data["end"], data["late"]) == ([2, 7], [0, 1])


def test_labels_stay_text_in_a_figure(tmp_path):
    _, chart = ranking_by_alpha(compare({"$a^$<b>": "PT", "_切\x00": "DD"}, instance=BY_HAND))
    save_chart(chart, tmp_path)
    texts = {text.strip() for text in ElementTree.parse(tmp_path / "alpha.svg").getroot().itertext()}
    assert {"$a^$<b>", "_切"} < texts
    assert (tmp_path / "alpha.png").read_bytes().startswith(b"\x89PNG")


def test_the_command_of_a_version_1_comparison_repeats_it(dffl):
    sample = json.loads(SAMPLE.read_text(encoding="utf-8"))
    assert dffl(*shlex.split(sample["command"])[1:]).code == 0
    saved = json.loads(Path("out/comparison.json").read_text(encoding="utf-8"))
    for field in ("format", "command", "best"):
        assert saved[field] == sample[field]
    assert saved["scenario_settings"] == sample["scenario_settings"] | {"version": 3}
    assert saved.keys() >= sample.keys()
    for agent, figures in sample["agents"].items():
        for name, value in figures.items():
            assert saved["agents"][agent][name] == pytest.approx(value)
    written = {path.name for path in Path("out").iterdir()}
    assert {f"ranking.{suffix}" for suffix in ("svg", "png", "csv", "tex")} | {"report.html"} < written


def test_run_shows_dates(dffl):
    calendar = Calendar(datetime(2026, 3, 13, 6), "hours")
    save_instance(Instance(BY_HAND.stages, BY_HAND.jobs, calendar=calendar), "line.json")
    assert dffl("run", "line.json", "--json").json["finished_at"] == "2026-03-13T17:00:00"
    assert "2026-03-13 17:00" in dffl("run", "line.json").out


def test_run_and_compare_read_tables_with_their_options(dffl):
    Path("line").mkdir()
    Path("line/stages.csv").write_text("stage,machines\ncut,1\n")
    Path("line/orders.csv").write_text("id,release,cut\nA,01/02/2026 06:00,2\n")
    reading = ("--dates", "day-first", "--time-unit", "hours", "--json")
    assert dffl("run", "line", *reading).json["finished_at"] == "2026-02-01T08:00:00"
    assert dffl("compare", "--instance", "line", *reading).json["agents"]["SST"]["mean_flow_time"] == 2
    assert dffl("compare", *reading).refused("--instance")


def test_output_is_refused_before_the_work(dffl):
    Path("run.html").write_text("mine")
    assert dffl("run", "absent.json", "--report", "run.html").refused("already exists")
    assert dffl("run", "absent.json", "--report", "run.pdf").refused("must end in .html")
    assert dffl("compare", "--agent", "absent", "--out", "run.html/out").refused("run.html is a file")
    assert Path("run.html").read_text() == "mine"


def test_an_overloaded_scenario_is_named_once_and_before_the_work(dffl):
    Path("talks.py").write_text(
        "class Agent:\n    def act(self, decision):\n        print('working')\n        return 0\n"
    )
    SMALL.replace(load=1.5).save("over.toml")
    said = dffl("compare", "--scenario", "over.toml", "--agent", "talks.py:Agent", "--replications", 1).err
    assert said.count("overloaded") == 1
    assert said.index("overloaded") < said.index("working")


def test_reports_and_workbooks_carry_what_the_reader_said(dffl, monkeypatch):
    monkeypatch.setattr("dffl_lab.report.static.save_chart", lambda *_: None)
    Path("line").mkdir()
    Path("line/stages.csv").write_text("stage,machines\ncut,1\n")
    Path("line/orders.csv").write_text("id,release,cut\nA,0,2\n")
    said = dffl("run", "line", "--report", "run.html", "--schedule", "plan.xlsx").err.splitlines()
    said = [line.removeprefix("warning: ") for line in said if not line.startswith(("Wrote", "dffl:"))]
    assert any("no column 'due'" in line for line in said)
    assert dffl("compare", "--instance", "line", "--agent", "SST", "--out", "out").code == 0
    remarks = " ".join(text for (text,) in openpyxl.load_workbook("plan.xlsx")["remarks"].values)
    pages = [html.unescape(Path(name).read_text(encoding="utf-8")) for name in ("run.html", "out/report.html")]
    for line in said:
        assert all(line in page for page in pages)
        assert " ".join(line.split()) in " ".join(remarks.split())


def test_a_gantt_chart_for_print_says_if_it_is_a_part(dffl, monkeypatch):
    monkeypatch.setattr("dffl_env.plot.strips.MOST_OPERATIONS", 30)
    SMALL.replace(families=2, measured_jobs=40).save("long.toml")
    dffl("generate", "--scenario", "long.toml", "--out", "long.json")
    assert dffl("run", "long.json", "--gantt", "plan.svg", "--colour-by", "family").code == 0
    texts = [text.strip() for text in ElementTree.parse("plan.svg").getroot().itertext()]
    assert {"S1 #1", "F1", "F2"} < set(texts)
    assert any(re.match(r"long.json under \S+\. Only a part of the run", text) for text in texts)
    assert dffl("run", "long.json", "--gantt", "plan.doc").refused(".png, .svg or .pdf")
    assert dffl("run", "long.json", "--colour-by", "family").refused("--report or --gantt")
