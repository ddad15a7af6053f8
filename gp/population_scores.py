"""The fitness of a whole population, for a search of your own."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from deap import gp as deap_gp

from dffl_env import Agent, AgentError, InputError, Objective, Rule, ScenarioMix, evaluate
from dffl_env.common.checks import check_integer, check_option
from dffl_env.common.errors import error_context, short_repr
from dffl_env.kernel_api import Metrics
from dffl_env.rules.formula import Postfix, parse
from dffl_env.scenarios.own_instances import ListedInstances
from dffl_env.scenarios.scenario import DEFAULT_SCENARIO
from dffl_env.scenarios.sources import ScenarioLike, as_sources
from dffl_env.scenarios.streams import SPLITS
from dffl_env.simulation.agent import check_agent, runs_compiled

from .fitness.episodes import Episode
from .fitness.scoring import Scorer, Scores
from .own_loop import to_rule
from .settings import Settings

_USUAL_SEEDS = range(3)
_FORGIVEN: dict[str, tuple[type[BaseException], ...]] = {"raise": (), "inf": (AgentError, SystemExit)}


def score(
    population: Iterable[Any],
    scenario: ScenarioLike | Sequence[ScenarioLike] | ScenarioMix = DEFAULT_SCENARIO,
    *,
    seeds: Iterable[int] | None = None,
    split: str = "train",
    alpha: float | None = None,
    objective: Objective | str | None = None,
    give_up: bool = False,
    on_error: str = "raise",
    names: Mapping[str, str] | None = None,
    workers: int | None = None,
) -> np.ndarray:
    """Each member's fitness: its mean objective over the reference rule's on the same instances. Lower is better.

    The reference is SST, and on job shops without changeovers `2PT_WINQ_NPT`, or MWKR for the makespan.
    As in `evolve`, each instance of a scenario has its own clock origin and warm-up, so that no rule can learn when the
    measured jobs come. Equal formulas are played once. Other agents are copied for each run, and take one core.

    Args:
        population: DEAP trees, formulas, or any agents.
        scenario: A scenario, its name or file, or a function `(seed, split) -> Instance`; a list of those, which count
            equally; a `ScenarioMix`; or a list of instances.
        seeds: The instances to play, by default three, or all of a list. New ones in each generation keep rules from
            fitting a few.
        split: "train", "validation" or "test".
        alpha: Short for the objective `alpha*flow + (1 - alpha)*tardiness`.
        objective: What to minimise in place of `alpha`, such as "flow + 100*late". With neither, it is the scenario's.
        give_up: Whether to save time by scoring infinity for a formula whose line holds far more jobs than SST's.
        on_error: "raise", or "inf" to score infinity for an agent that raises or answers wrongly.
        names: As for `to_rule`.
        workers: The number of threads; by default one for each core. Results never depend on it.

    >>> score(["ST", "2*ST"]).tolist()
    [1.0, 1.0]
    """
    if isinstance(population, str | deap_gp.PrimitiveTree) or not isinstance(population, Iterable):
        raise InputError("a population is a list; put a single rule in one")
    failures = _FORGIVEN[check_option(on_error, "value of on_error", _FORGIVEN)]
    lines, usual_seeds = _lines(scenario, check_option(split, "split", SPLITS))
    scorer = Scorer(Settings(**lines, alpha=alpha, objective=objective, tuning_rounds=0), workers)
    rounds = scorer.rounds(usual_seeds if seeds is None else _checked_seeds(seeds), split)

    members = []
    for place, member in enumerate(population):
        with error_context(f"member {place}"):
            members.append(_playable(member, names))
    formulas = {place: member for place, member in enumerate(members) if isinstance(member, tuple)}
    scores, fitness = scorer.score([*formulas.values()], rounds, give_up), np.full(len(members), np.inf)
    fitness[[*formulas]] = scores.fitness(scorer.objective)
    agents = {place: member for place, member in enumerate(members) if not isinstance(member, tuple)}
    instances = {episode: episode.instance() for each in rounds for episode in each} if agents else {}
    for place, agent in agents.items():
        with suppress(*failures), error_context(f"member {place}"):
            fitness[place] = _play(agent, rounds, instances, scores).fitness(scorer.objective)[0]
    return fitness


def _lines(scenario: Any, split: str) -> tuple[dict[str, Any], range]:
    """As fields of `Settings`, and the seeds to play by default."""
    if isinstance(scenario, ScenarioMix):
        return {"mix": scenario}, _USUAL_SEEDS
    sources = as_sources(scenario, split, 100)
    if sources and isinstance(sources[0], ListedInstances):  # nothing is selected here, so one list is enough
        listed = sources[0].of_split(split)
        return {"scenarios": ListedInstances(dict.fromkeys(SPLITS, listed), sources[0].name)}, range(len(listed))
    return {"scenarios": sources}, _USUAL_SEEDS


def _checked_seeds(seeds: Any) -> list[int]:
    checked = [check_integer(seed, "a seed") for seed in seeds] if isinstance(seeds, Iterable) else []
    if not checked:
        raise InputError(f"seeds must list at least one seed, as range(3) does, not {short_repr(seeds)}")
    return checked


def _playable(member: Any, names: Mapping[str, str] | None) -> Postfix | Agent:
    if isinstance(member, str):
        try:
            return parse(member)
        except InputError as error:
            advice = " (text is a formula here; dffl_lab.make_agent makes an agent by name)" * member.isidentifier()
            raise InputError(f"{error}{advice}") from None
    if isinstance(member, list):
        member = to_rule(member, names)
    check_agent(member)
    is_formula = isinstance(member, Rule) and runs_compiled(member) and not hasattr(member, "reset")
    return parse(member.formula) if is_formula else member


def _play(
    agent: Agent, rounds: Sequence[Sequence[Episode]], instances: Mapping[Episode, Any], others: Scores
) -> Scores:
    def figures(episode: Episode) -> Metrics:
        result = evaluate(
            copy.deepcopy(agent), instances[episode], objective=episode.objective, replication=episode.seed
        )
        own = Metrics(*(getattr(result, name) for name in Metrics._fields))
        return own._replace(makespan=own.makespan - episode.offset)

    return others._replace(parts=np.array([[[*map(figures, each)] for each in rounds]]))
