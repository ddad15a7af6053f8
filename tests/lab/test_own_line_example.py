import json
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

from dffl_env import evaluate, load_instance
from dffl_lab import make_agent

EXAMPLE = Path(__file__).parents[2] / "examples" / "own_line.py"


@pytest.mark.slow
def test_the_example_goes_from_workbook_to_rule_to_schedule(tmp_path):
    run = subprocess.run([sys.executable, EXAMPLE, tmp_path], capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    assert "synthetic" in run.stderr
    (warning,) = (line for line in run.stderr.splitlines() if "warning" in line.lower())
    assert warning.startswith("warning: the fit leaves out stops")  # the template's holidays come after its orders

    judgement = json.loads((tmp_path / "rule" / "later_orders.json").read_text())
    assert " ".join(run.stdout.split()).count(judgement["verdict"]) == 1
    assert judgement["later_orders"] == 200
    assert judgement["agents"]["evolved rule"]["objective"] < judgement["agents"]["FIFO"]["objective"]

    result = evaluate(make_agent(str(tmp_path / "rule" / "rule.json")), load_instance(tmp_path / "line.xlsx"))
    header, *orders = openpyxl.load_workbook(tmp_path / "schedule.xlsx", read_only=True)["orders"].values
    assert len(orders) == 600
    assert sum(order[header.index("flow_time")] for order in orders) / 600 == pytest.approx(result.mean_flow_time)
