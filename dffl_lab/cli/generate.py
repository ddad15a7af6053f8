"""`dffl generate`"""

from pathlib import Path
from typing import Annotated

from typer import Option

from dffl_env import save_instance
from dffl_env.files import refuse_overwrite
from dffl_env.scenario import DEFAULT_SCENARIO, as_scenario

from . import options
from .console import show, show_json, warn_if_overloaded


def command(
    out: Annotated[Path, Option(help="The instance file to write.")],
    scenario: options.ScenarioName = DEFAULT_SCENARIO,
    seed: Annotated[int, Option(help="Which instance of the scenario.")] = 0,
    split: options.Split = "test",
    jobs: Annotated[int | None, Option(help="Write this many jobs, all measured, with no warm-up.")] = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Write one instance of a scenario to a file."""
    refuse_overwrite(out, overwrite)
    recipe = as_scenario(scenario)
    if jobs is not None:
        recipe = recipe.replace(warmup_jobs=0, measured_jobs=jobs, trailing_jobs=0)
    warn_if_overloaded(recipe)
    instance = recipe.generate(seed, split)
    save_instance(instance, out, overwrite=overwrite)
    if json:
        loads = recipe.loads([stage.machines for stage in instance.stages])
        show_json({"out": str(out), "scenario": recipe.name, "seed": seed, "jobs": len(instance), "loads": loads})
    else:
        show(f"Wrote {out}: {len(instance):,} jobs on {len(instance.stages)} stages ({recipe.name}, seed {seed}).")
