"""A small synthetic line with named products, whole minutes and dates: the template that planners fill in."""

from datetime import datetime

import numpy as np

from ..model.dates import Calendar
from ..model.instance import Instance
from ..model.line import Line, Stage
from ..scenarios.scenario import Scenario

TEMPLATE_ORDERS = 40
_FAMILIES = ("white", "yellow", "red", "blue", "black")
_FIRST_RELEASE = datetime(2026, 3, 13, 6)
TEMPLATE_LINE = Scenario(
    name="template",
    stages=("cut", "weld", "paint", "pack"),
    machines=[2, 3, 2, 1],
    processing=[{"uniform": [15, 60]}, {"uniform": [30, 100]}, {"uniform": [10, 50]}, {"uniform": [8, 30]}],
    setup=[{"uniform": [5, 20]}, {"uniform": [5, 25]}, {"uniform": [10, 40]}, 0],
    skip_probabilities=(0.0, 0.2),
    families=len(_FAMILIES),
    family_weights=(4, 1, 2, 2, 3),
    due_factor={"uniform": [1.2, 3.5]},
    interarrival_mean=26,
    warmup_jobs=0,
    trailing_jobs=0,
)


def template_instance(orders: int = TEMPLATE_ORDERS, seed: int = 0, split: str = "test") -> Instance:
    drawn = TEMPLATE_LINE.replace(measured_jobs=orders).generate(seed, split)
    stages = [
        Stage(stage.name, stage.machines, np.round(stage.setup).tolist(), np.round(stage.initial_setup).tolist())
        if isinstance(stage.setup, tuple) and stage.initial_setup
        else stage
        for stage in drawn.stages
    ]
    return Instance.from_arrays(
        Line(stages, _FAMILIES),
        np.round(drawn.release - drawn.release[0]),
        np.round(drawn.processing),
        due=np.round(drawn.due - drawn.release[0]),
        family=drawn.family,
        ids=[f"A-{number:04}" for number in range(1, len(drawn) + 1)],
        scenario=drawn.scenario,
        calendar=Calendar(_FIRST_RELEASE),
    )
