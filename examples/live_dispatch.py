"""Ask "what next?" from your own software: `python examples/live_dispatch.py`. The line and orders are synthetic."""

from datetime import datetime

from dffl_env import Line, Stage
from dffl_env.live import Dispatcher, Machine, Order
from dffl_lab import make_agent


def today(hour: int, minute: int = 0) -> datetime:
    return datetime(2026, 3, 13, hour, minute)


# Or load_instance("line.xlsx"). Times are minutes, and setup[from][to] follows the order of the families.
line = Line(
    [Stage("paint", machines=2, setup=[[0, 10, 5], [25, 0, 15], [40, 30, 0]]), Stage("pack")],
    families=["white", "red", "black"],
)
# Made once. In place of ATCS, name the agent that wins `dffl compare --instance line.xlsx`.
dispatcher = Dispatcher(make_agent("ATCS"), line, holds=True)

# Whenever a machine comes free or an order arrives, describe the line as it is.
now = today(9, 30)
waiting = {
    "paint": [
        Order("1041", {"paint": 35, "pack": 10}, release=today(8, 10), due=today(14), family="white"),
        Order("1042", {"paint": 20, "pack": 15}, release=today(8, 45), due=today(11), family="red"),
        Order("1043", {"paint": 25}, release=today(9, 20), due=today(16), family="black"),
    ],
    "pack": [Order("1039", {"paint": 30, "pack": 12}, release=today(7, 30), due=today(10), family="red")],
}
painting = Order("1040", {"paint": 50, "pack": 20}, release=today(7, 55), due=today(12), family="black")
machines = {
    "paint": [Machine(last_family="red"), Machine(job=painting, free_at=today(9, 50))],
    "pack": [Machine()],
}

for start in dispatcher.starts(now, waiting, machines):
    print(f"{start.stage}, machine {start.machine}: start order {start.job}, to be done at {start.end:%H:%M}")
    for candidate in start.candidates:
        print(f"    order {candidate.job} has priority {candidate.priority:.2f}")
