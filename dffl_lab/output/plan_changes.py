"""What changed from an old plan, the same in the terminal, the workbook and the report."""

from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from dffl_env import Instance

from .wording import due_date, moment

if TYPE_CHECKING:
    from baselines import PlanChanges

HEADER = ("order", "change", "was", "now", "due")


def summary(changes: "PlanChanges") -> list[str]:
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in Counter(each.change for each in changes.orders).items())
    sentences = [
        f"Orders: {kinds}." if kinds else "Every order keeps its date.",
        f"Of {changes.operations:,} operations, {len(changes.machines):,} changed machine "
        f"and {changes.retimed:,} start at another time.",
    ]
    if changes.frozen:
        sentences.append(
            f"Of {changes.frozen:,} that are frozen or locked, {len(changes.released):,} had to be released."
        )
    return sentences


def change_rows(changes: "PlanChanges", instance: Instance) -> list[list[str]]:
    """Under `HEADER`. Released work comes first, and orders that are gone last."""

    def shown(time: Any, text: Callable[[float, Instance], str] = moment) -> str:
        return "" if time is None else text(time, instance)

    def operations(kind: str, listed: Any) -> list[list[str]]:
        return [
            [
                each.order,
                f"{kind} at {each.stage}",
                f"{each.old_machine}, {shown(each.was)}",
                f"{each.machine}, {shown(each.now)}",
                "",
            ]
            for each in listed
        ]

    orders = [
        [each.order, each.change, shown(each.was), shown(each.now), shown(each.due, due_date)]
        for each in changes.orders
    ]
    rows = [*operations("released", changes.released), *orders, *operations("another machine", changes.machines)]
    return sorted(rows, key=lambda row: row[1] == "gone")


def changes_as_json(changes: "PlanChanges") -> dict[str, Any]:
    lists = {name: [each._asdict() for each in getattr(changes, name)] for name in ("orders", "machines", "released")}
    return lists | {name: getattr(changes, name) for name in ("operations", "retimed", "frozen")}
