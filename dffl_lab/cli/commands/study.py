"""`dffl study`"""

from pathlib import Path
from typing import Annotated

from typer import Option

from dffl_env import InputError, Scenario
from dffl_env.common.checks import check_alpha, check_integer
from dffl_env.common.storage import all_or_nothing

from ...cluster.connection import connected
from ...output.provenance import command_line
from ...study.design import DEFAULT_REPLICATIONS, EVOLVED, LINES, SCENARIOS
from .. import options
from ..console import note, progress_bar, show, show_json, warn_if_overloaded


def command(
    out: Annotated[Path | None, Option(help="A folder for the report, its figures, its tables and every run.")] = None,
    replications: options.Replications = DEFAULT_REPLICATIONS,
    seed: options.FirstSeed = 0,
    alpha: options.Alpha = 0.5,
    evolve: Annotated[
        bool, Option("--evolve", help="Evolve the rules anew, from --seed, in place of those that ship. Very slow.")
    ] = False,
    runs: Annotated[int | None, Option(help="With --evolve: the GP runs, at least 4.  [default: 10]")] = None,
    generations: Annotated[int | None, Option(help="With --evolve: those of each run.  [default: 200]")] = None,
    resume: Annotated[bool, Option("--resume", help="With --evolve: go on from the checkpoints in --out.")] = False,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Run the paper's experiments again, and say which of its claims hold."""
    from ...study.results import check_replications, run_study
    from ...study.rules import evolve_rules, shipped_rules
    from ...study.verdicts import for_terminal

    size = {name: value for name, value in {"runs": runs, "generations": generations}.items() if value is not None}
    if (size or resume) and not evolve:
        raise InputError("--runs, --generations and --resume go with --evolve")
    if resume and not (out and (out / "evolved-paper").is_dir()):
        raise InputError("--resume needs the --out folder of a study that has begun to evolve")
    if out:
        options.check_folder(out, overwrite or resume)
    check_replications(replications)
    check_integer(size.get("runs", len(EVOLVED)), "runs", len(EVOLVED))
    settings = {"seed": check_integer(seed, "seed"), "alpha": check_alpha(alpha)}
    repeat = command_line("study", replications=replications, **settings, evolve=evolve, **size, out=out)
    warn_if_overloaded(Scenario.named(LINES["paper"].base))

    with connected(cluster, workers) as connection:
        machines = {"workers": workers, "cluster": connection}
        if evolve:
            with progress_bar("evolving", 1) as update:
                formulas = evolve_rules(
                    settings | size,
                    out,
                    lambda done, status: update(completed=done, status=status[:60]),
                    resume=resume,
                    overwrite=overwrite,
                    command=repeat,
                    **machines,
                )
        else:
            formulas = shipped_rules()
        with progress_bar("running", replications * (len(SCENARIOS) + len(LINES))) as advance:
            study = run_study(formulas, replications=replications, seed=seed, alpha=alpha, progress=advance, **machines)
    if out:
        from ...study.report import save_study

        note("Drawing the figures.")
        with all_or_nothing():
            save_study(study, out, repeat)
    if json:
        show_json(study.to_dict())
    else:
        show(for_terminal(study))
    if out:
        note(f"Wrote {out}: open {out / 'report.html'}.")
