"""What a planner reads first must not mislead."""

import html
import re
from pathlib import Path

from dffl_env import Instance, Job, Machine, Stage, Task, evaluate, save_instance
from dffl_env.simulation.open_time import machine_shares

ORDERS = "id,release,due,cut\nA,0,5,10\nB,0,50,30\nC,0,25,2\n"


def write_orders():
    Path("orders.csv").write_text(ORDERS)
    Path("mapping.toml").write_text('stages.rows = [{stage = "cut", machines = 1}]')


def text_of(page):
    return html.unescape(re.sub(r"<[^>]+>", "", Path(page).read_text(encoding="utf-8")))


def test_orders_that_were_overdue_at_the_start_are_counted_apart(dffl):
    write_orders()
    compared = dffl("compare", "--instance", "orders.csv", "--now", 10, "--agent", "FIFO", "--agent", "SPT")
    assert "Of the orders, 1 was already overdue at the start." in compared.out
    assert dffl("run", "orders.csv", "--now", 10, "--agent", "SPT", "--report", "run.html").code == 0
    assert re.search(r"1 was already overdue at the start\. A job spends .* Under FIFO", text_of("run.html"))


def test_a_draft_that_cannot_be_finished_does_not_advise_to_draft(dffl):
    Path("orders.csv").write_text(ORDERS)
    outcome = dffl("check", "orders.csv", "--draft")
    assert outcome.refused("Answer in orders.mapping.toml")
    assert "--draft" not in outcome.err


def test_a_lead_that_may_be_chance_gets_no_interval_that_says_otherwise(dffl):
    Path("line.toml").write_text("stages = 1\nwarmup_jobs = 0\nmeasured_jobs = 20")
    agents = ("--agent", "ST", "--agent", "ST + 0.05*PT")
    summary = dffl("compare", "--scenario", "line.toml", *agents, "--replications", 3, "--out", "out", "--json").json
    assert not any(agent["significant"] for agent in summary["agents"].values())
    assert "(which may be chance)" in text_of("out/report.html")


def test_an_order_that_is_due_just_as_the_plan_starts_is_overdue(dffl):
    write_orders()
    compared = dffl("compare", "--instance", "orders.csv", "--now", 25, "--agent", "FIFO", "--agent", "SPT")
    assert "Of the orders, 2 were already overdue at the start." in compared.out


def test_solve_counts_the_late_orders_beside_their_weights(dffl):
    """A is late whatever happens, and the others need not be."""
    write_orders()
    Path("orders.csv").write_text("id,due,weight,cut\nA,5,2,10\nB,50,1,30\nC,25,1,2\n")
    solved = dffl("solve", "orders.csv", "--objective", "late", "--steps", 1000).out
    assert re.search(r"objective \(late\) +0.67.*late jobs +1 \(33.3%\).*as many times as its weight", solved, re.S)
    assert "objective (tardiness)" in dffl("run", "orders.csv", "--objective", "tardiness").out


def test_a_plan_for_other_orders_is_refused_in_plain_words(dffl):
    write_orders()
    assert dffl("run", "orders.csv", "--schedule", "plan.xlsx").code == 0
    Path("orders.csv").write_text(ORDERS + "D,0,5,1\n")
    outcome = dffl("run", "orders.csv", "--agent", "plan.xlsx")
    assert outcome.refused("agent plan.xlsx cannot play these jobs: the plan lacks job 'D'", "orders again")


def test_a_flexible_job_shop_shows_the_load_of_each_machine(dffl):
    """The mill is open for 8 of the 10 units, and works 4 of them. The lathe works 6, of which 3 are a setup."""
    stage = Stage("shop", [Machine("mill", stops=[(1, 3)]), Machine("lathe")])
    route = [Task("shop", {"mill": 2}), Task("shop", {"lathe": 3}, setup=3)]
    jobs = [Job("A", route=route), Job("B", route=[Task("shop", {"mill": 2})])]
    save_instance(shop := Instance([stage], jobs), "shop.json")
    assert dffl("run", "shop.json", "--agent", "FIFO", "--report", "run.html").code == 0
    page = Path("run.html").read_text("utf-8")
    assert "the busiest machine is lathe. It works 60% of its open time, and 50% of that work is setups" in page
    assert machine_shares(evaluate("0", shop).schedule, 0, 10) == ([0.5, 0.6], [0, 0.5])
