"""What changed from an old plan, the same in the terminal, the workbook and the report."""

from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from dffl_env import Instance
from dffl_env.model.labels import machine_labels

from .wording import due_date, moment

if TYPE_CHECKING:
    from baselines import OperationChange, PlanChanges

HEADER = ("order", "change", "was", "now", "due")


def summary(changes: "PlanChanges", instance: Instance) -> list[str]:
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in Counter(each.change for each in changes.orders).items())
    sentences = [
        f"Orders: {kinds}." if kinds else "Every order keeps its date.",
        f"Of the old plan's {changes.operations:,} operations that have yet to start, "
        f"{len(changes.machines):,} changed machine, {changes.reordered:,} changed place on their machine, "
        f"and {changes.retimed:,} start at another time.",
    ]
    if changes.frozen:
        until = "" if changes.frozen_until is None else f" or frozen until {moment(changes.frozen_until, instance)}"
        sentences.append(
            f"Of {changes.frozen:,} that are locked{until}, {len(changes.released):,} had to be released to move."
        )
    if changes.behind:
        sentences.append(
            f"{changes.behind:,} operations were to have begun by now. "
            "The orders do not show that, so they are planned again."
        )
    return sentences


def change_rows(changes: "PlanChanges", instance: Instance) -> list[list[list[str]]]:
    """Under `HEADER`, in groups: orders, released work, other work that changed machine, and orders that are gone."""

    def shown(time: Any, text: Callable[[float, Instance], str] = moment) -> str:
        return "" if time is None else text(time, instance)

    def operation(kind: str, each: "OperationChange") -> list[str]:
        stage = instance.stages[instance.line.stage_names.index(each.stage)]
        labels = dict(zip(stage.machine_names, machine_labels(stage, number_sign=""), strict=True))
        return [
            each.order,
            kind,
            f"{labels[each.old_machine]}, {shown(each.was)}",
            f"{labels[each.machine]}, {shown(each.now)}",
            "",
        ]

    orders = [
        [each.order, each.change, shown(each.was), shown(each.now), shown(each.due, due_date)]
        for each in changes.orders
    ]
    released = set(changes.released)
    return [
        [row for row in orders if row[1] != "gone"],
        [operation("released", each) for each in changes.released],
        [operation("another machine", each) for each in changes.machines if each not in released],
        [row for row in orders if row[1] == "gone"],
    ]


def changes_as_json(changes: "PlanChanges") -> dict[str, Any]:
    lists = {name: [each._asdict() for each in getattr(changes, name)] for name in ("orders", "machines", "released")}
    return lists | {
        name: getattr(changes, name)
        for name in ("operations", "reordered", "retimed", "behind", "frozen", "frozen_until")
    }
