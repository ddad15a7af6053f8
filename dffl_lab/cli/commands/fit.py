"""`dffl fit`"""

from pathlib import Path
from statistics import fmean
from typing import Annotated, Any

from rich.console import Group, RenderableType
from rich.text import Text
from typer import Argument, Option

from dffl_env import InputError
from dffl_env.common.errors import error_context
from dffl_env.fitting.fit import fit_history
from dffl_env.fitting.scenario import FittedScenario
from dffl_lab.comparison.fit_check import FitCheck, check_fit

from ...output.provenance import command_line
from ...output.terminal_tables import table
from ...output.wording import figure
from .. import options, table_options
from ..console import note, show, show_json, warn, warn_if_overloaded

_FEW_ORDERS = 200
_COLUMNS = ("mean time", "mean setup", "load without setups", "load")


@table_options.with_table_options
def command(
    instance: Annotated[Path, Argument(help="The order history: an .xlsx workbook, a folder of CSV files, or JSON.")],
    out: Annotated[Path | None, Option(help="The scenario file to write (.toml). Without it, only report.")] = None,
    tables: table_options.TableOptions = table_options.NONE_GIVEN,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Fit a scenario to an order history, report each stage's load, and check the fit against the history."""
    if out:
        if out.suffix.lower() != ".toml":
            raise InputError(f"{out}: a scenario is a TOML file, so --out must end in .toml")
        options.check_output(out, overwrite, instance)
    history = tables.read(instance)
    with error_context(instance):
        scenario, methods, left_out = fit_history(history, (out or instance.resolve()).stem.strip() or "fitted")
    check = check_fit(history, scenario)
    summary = {"out": str(out) if out else None, "orders": len(history), **_summary(scenario)}
    summary |= {"methods": methods, "left_out": left_out, "check": check.to_dict()}
    if out:
        scenario.save(out, overwrite=overwrite)
    if json:
        show_json(summary)
    else:
        show(_report(summary, f" {history.calendar.time_unit}" if history.calendar else ""))
        if check.orders:
            show(_check_report(check, len(history)))
    if len(history) < _FEW_ORDERS:
        warn(f"{len(history)} orders are few: the scenario repeats them, and its loads are rough.")
    for sentence in left_out:
        warn(sentence)
    warn_if_overloaded(scenario)
    if check.warning:
        on_orders = command_line("compare", instance=instance, **tables.given)
        warn(f"{check.warning} To rank rules on the orders themselves: {on_orders}")
    if out:
        note(f"Wrote {out}. Next: {command_line('compare', scenario=out)}")
    else:
        note("Pass --out FILE.toml to keep the scenario.")


def _summary(scenario: FittedScenario) -> dict[str, Any]:
    machines = [int(count.mean) for count in scenario.per_stage("machines")]
    gap, orders = scenario.mean_gap(machines), scenario.history.sample
    visits = (orders.processing > 0).mean(axis=0)
    bare = scenario._loads_without_setups()
    stages = {
        name: {
            "machines": machines[index],
            "visit_share": float(visits[index]),
            "operations_per_order": len(orders.routes.at(index)) / len(orders),
            "mean_processing": scenario.processing[index].mean,
            "mean_setup": scenario.setup[index].mean,
            "load_without_setups": bare[index],
            "open_share": fmean(scenario._recipes[index].open_shares(machines[index])),
            "load": load,
        }
        for index, (name, load) in enumerate(zip(scenario.stage_names, scenario.loads(), strict=True))
    }
    return {
        "orders_kept": len(orders),
        "interarrival_mean": gap,
        "families": scenario.families,
        "due_tightness": scenario.due_tightness,
        "loads": scenario.loads(),
        "bottleneck": max(stages, key=lambda name: stages[name]["load"]),
        "stages": stages,
    }


def _check_report(check: FitCheck, orders: int) -> RenderableType:
    played = "the orders" if check.orders == orders else f"the first {check.orders:,} orders"
    sides = {played: check.on_history, f"{check.lists} lists of the fit": check.on_fit}
    rows = [(side, *map(figure, scores.values())) for side, scores in sides.items()]
    verdict = "The fit disagrees with the orders." if check.disagreements else "They show no clear disagreement."
    return Group(Text(), table(("objective on", *check.on_fit), rows), Text(verdict))


def _report(summary: dict[str, Any], unit: str) -> RenderableType:
    closes = any(stage["open_share"] < 1 for stage in summary["stages"].values())
    hours = "shares of open time" if closes else "of a line that runs round the clock"
    returns = any(stage["operations_per_order"] > stage["visit_share"] for stage in summary["stages"].values())
    rows = [
        (
            name,
            stage["machines"],
            *[f"{stage['open_share']:.0%}"] * closes,
            f"{stage['visit_share']:.0%}",
            *[f"{stage['operations_per_order']:.2f}"] * returns,
            figure(stage["mean_processing"]),
            figure(stage["mean_setup"]),
            f"{stage['load_without_setups']:.2f}",
            f"{stage['load']:.2f}",
        )
        for name, stage in summary["stages"].items()
    ]
    tightness = summary["due_tightness"]
    due = "No order has a due date."
    if tightness is not None:
        due = f"The median order is due {tightness:.1f} times its processing time after its release."
    return Group(
        Text(f"{summary['orders']:,} orders, one every {figure(summary['interarrival_mean'])}{unit}.", "bold"),
        table(("stage", "machines", *["open"] * closes, "visited by", *["visits an order"] * returns, *_COLUMNS), rows),
        Text(f"The bottleneck is {summary['bottleneck']}. {due}"),
        Text(f"Loads are {hours}, with the setups of a random sequence.", "dim"),
        *(Text(sentence, "dim") for sentence in summary["methods"]),
    )
