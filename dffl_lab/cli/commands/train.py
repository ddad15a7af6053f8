"""`dffl train`"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from dffl_env import Objective
from dffl_env.common.errors import InputError, require_extra
from dffl_env.rules.reference import SST
from dffl_env.scenarios.scenario import DEFAULT_SCENARIO

from ...loading.registry import make_agent
from ...loading.scenarios import load_scenario
from ...output.provenance import command_line, quoted
from .. import options
from ..console import note, progress_bar, show, show_json, warn, warn_if_overloaded
from ..lists import listed_formulas

_DEFAULT_TEACHER = "evolved"
_TEACHER_HELP = (
    f"Whom ppo-imitate copies. {options.AGENT_HELP}  "
    f"[default: {_DEFAULT_TEACHER}; on your own job shop its reference rule]"
)


def command(
    out: Annotated[Path, Option(help="A folder for the policy, its checkpoint and its TensorBoard curves.")],
    algo: Annotated[str | None, Option(help="ppo, ppo-imitate, ppo-select or dqn-select.  [default: ppo]")] = None,
    scenario: Annotated[
        list[str] | None,
        Option(
            help=f"{options.SCENARIO_HELP} Repeat it for one policy on several lines.  [default: {DEFAULT_SCENARIO}]"
        ),
    ] = None,
    mix: options.Mix = None,
    holding: Annotated[
        bool | None, Option("--holding/--no-holding", help="Whether ppo and ppo-imitate may hold.  [default: yes]")
    ] = None,
    alpha: Annotated[float | None, Option(help=options.ALPHA_HELP)] = None,
    objective: options.ObjectiveText = None,
    seed: Annotated[int | None, Option(help="Fixes the whole run.  [default: 0]")] = None,
    steps: Annotated[
        int | None,
        Option(help="Decisions to learn from.  [default: about 60M; ppo-imitate: about 10M; selecting: 1M]"),
    ] = None,
    teacher: Annotated[str | None, Option(help=_TEACHER_HELP)] = None,
    imitation_steps: Annotated[int | None, Option(help="The teacher's decisions to copy.  [default: 200000]")] = None,
    rule: Annotated[
        list[str] | None, Option(help="A formula for ppo-select or dqn-select to pick. Repeatable.  [default: eight]")
    ] = None,
    features: Annotated[str | None, Option(help="What describes a candidate, such as PT,ST,TTD/RT.")] = None,
    shop_features: Annotated[str | None, Option(help="The terminals of the stage and line, such as NIQ,WIP.")] = None,
    width: Annotated[int | None, Option(help="Units in each of the network's two layers.")] = None,
    learning_rate: Annotated[float | None, Option(help="At the start; it falls to nearly 0.")] = None,
    horizon: Annotated[float | None, Option(help="How far ahead costs count for ppo, in mean operation times.")] = None,
    checkpoint_steps: Annotated[int | None, Option(help="Steps between validations and checkpoints.")] = None,
    validation_seeds: Annotated[int | None, Option(help="Instances that pick the best policy.  [default: 100]")] = None,
    resume: options.Resume = False,
    workers: options.Workers = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Train a policy by reinforcement learning."""
    options.check_folder(out, overwrite or resume)
    require_extra("rl", "torch", "stable_baselines3", "sb3_contrib")
    from agents.training.checkpoint import Checkpoint
    from agents.training.run import POLICY_FILE, train
    from agents.training.settings import Settings

    typed = {
        "algo": algo and algo.lower(),
        "scenario": scenario,
        "mix": mix,
        "alpha": alpha,
        "objective": objective,
        "seed": seed,
        "steps": steps,
        "imitation_steps": imitation_steps,
        "rules": rule,
        "features": features,
        "shop_features": shop_features,
        "width": width,
        "learning_rate": learning_rate,
        "horizon": horizon,
        "checkpoint_steps": checkpoint_steps,
        "validation_seeds": validation_seeds,
    }
    changes: dict[str, Any] = {name: value for name, value in typed.items() if value is not None}
    changes |= {name: listed_formulas(changes[name]) for name in changes if name.endswith("features")}
    if holding and (features or (algo or "").endswith("select")):
        raise InputError("--holding adds to the default features of ppo; with your own, list GAP and LAG in --features")
    if mix and scenario:
        raise InputError("give --scenario or --mix, not both")
    changes |= {"scenario": [load_scenario(each, "train") for each in scenario]} if scenario else {}
    changes |= {} if holding is None else {"holds": holding}
    if alpha is not None or objective is not None:  # either replaces both of a resumed run's
        changes |= {"alpha": alpha, "objective": objective}
    stored = Checkpoint.load(out) if resume else None
    if resume:
        options.check_resumed(stored, out)
    keeps_algo = stored and changes.get("algo", stored.settings.algo) == stored.settings.algo
    settings = replace(stored.settings, **changes) if stored and keeps_algo else Settings(**changes)
    if stored:  # `train` would take a flag that has its default value as left out
        stored.refuse_changes(settings)
    for each in () if settings.mix else settings.scenarios:
        warn_if_overloaded(each)

    if teacher is None and settings.algo == "ppo-imitate" and not stored:
        has_variant = all(each.named_line for each in settings.scenarios)
        teacher = _DEFAULT_TEACHER if has_variant or settings._reference == SST else settings._reference.name
    tutor = None if teacher is None else make_agent(teacher)
    flags = {"rule" if name == "rules" else name: value for name, value in typed.items()}
    flags["no_holding"] = holding is False or None
    try:
        with progress_bar("training", 1) as update:
            policy = train(
                settings,
                out=out,
                teacher=tutor,
                resume=resume,
                overwrite=overwrite,
                workers=workers,
                progress=lambda done, status: update(completed=done, status=status),
                command=command_line("train", **flags, teacher=teacher, out=out.name),
            )
    except KeyboardInterrupt:
        note("Interrupted. Add --resume to the same command to go on.")
        raise Exit(130) from None

    record, path = policy.record, out / POLICY_FILE
    if record["chosen_at_step"] == 0 and settings.algo != "ppo-imitate":
        warn("Training never beat the untrained network, so that is what was saved. Try more --steps.")
    if json:
        show_json({"policy": str(path), "out": str(out), **record})
        return
    reference, is_usual = record["reference"], settings.minimised == Objective.of(scenario=settings.scenarios[0])
    show(
        f"{path}: objective {record['validation_objective']:.4g} on {settings.validation_seeds} validation seeds, "
        f"where {reference} has {record[reference.lower() + '_validation_objective']:.4g} "
        f"(step {record['chosen_at_step']:,} of {record['steps']:,}; {record['cpu_seconds']:.0f} s of CPU)\n\n"
        f"Score it:   dffl compare --agent {quoted(path)} --agent {reference}"
        + "".join(f" --scenario {quoted(each)}" for each in scenario or ())
        + " --suite standard" * bool(settings.mix)
        + (f" --alpha {settings.alpha}" if settings.alpha is not None and not is_usual else "")
        + (f" --objective {quoted(settings.objective)}" if settings.objective else "")
        + f"\nIts curves: tensorboard --logdir {quoted(out)}"
    )
