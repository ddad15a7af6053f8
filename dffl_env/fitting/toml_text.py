"""Lays a fitted scenario out as TOML, with an order or a row of setups on each line."""

import json
import re
from typing import Any

_ORDERS_NOTE = """\
# An order a line: the time since the order before, the time from release to due date (false if none), its family,
# and its processing time at each stage. The gaps are stretched to give interarrival_mean, or load if that is set."""
_PLANT_NOTE = "# A last entry has its weight, its actual factors by stage, and its times on history.machines."
_PERIODS_NOTE = """\
# An order a line: its release, the time from then to its due date (false if none), its family, and its processing
# time at each stage. Orders are left out or added at random to give interarrival_mean, or load if that is set."""
_ROUTES_NOTE = (
    "# In place of those times, a last entry has its weight and its route. not_before counts from the release."
)
_HOURS_NOTE = "# Gaps, times to due dates and earliest times are in the working time of history.hours."
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")


def fitted_toml(document: dict[str, Any]) -> str:
    history = document["history"]
    lines = ["# Fitted to an order history. Change machines or interarrival_mean to ask what would happen then."]
    lines += [_entry(name, value) for name, value in document.items() if name != "history"]
    lines += [
        "",
        "[history]",
        *(_entry(name, value) for name, value in history.items() if name not in ("orders", "setups")),
        _PERIODS_NOTE if "periods" in history else _ORDERS_NOTE,
        *[_HOURS_NOTE] * ("hours" in history),
        *{
            _ROUTES_NOTE if "route" in row[-1] else _PLANT_NOTE
            for row in history["orders"]
            if isinstance(row[-1], dict)
        },
        _entry("orders", history["orders"]),
    ]
    for stage, tables in history["setups"].items():
        lines += ["", f"[history.setups.{_value(stage)}]", *(_entry(name, table) for name, table in tables.items())]
    return "\n".join(lines) + "\n"


def _entry(name: str, value: Any) -> str:
    if isinstance(value, list) and any(isinstance(row, list) for row in value):
        return f"{name} = [\n" + "".join(f"  {_row(row)},\n" for row in value) + "]"
    return f"{name} = {_value(value)}"


def _row(row: Any) -> str:
    if isinstance(row, list) and isinstance(row[0], dict):  # a stage's machines
        return "[\n" + "".join(f"    {_value(machine)},\n" for machine in row) + "  ]"
    return _value(row)


def _value(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, dict):
        keys = (name if _BARE_KEY.fullmatch(name) else _value(name) for name in value)
        return "{" + ", ".join(f"{key} = {_value(item)}" for key, item in zip(keys, value.values(), strict=True)) + "}"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    # TOML writes text as JSON does, but for this one control character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
