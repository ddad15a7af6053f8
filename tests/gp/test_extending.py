"""The user's own terminals, functions and rates, and the user's own DEAP loop."""

import operator
import random
from collections import Counter

import numpy as np
import pytest
from deap import gp as deap_gp

import gp
from dffl_env import InputError, Objective, Rule, evaluate
from dffl_env.rules.formula import ARITY, parse
from gp.fitness.episodes import Episode, varied
from gp.search.checkpoint import Checkpoint
from gp.trees.tree import tokens_of
from gp.trees.variation import Variation

from .conftest import TINY, tiny


class StopError(Exception):
    pass


def population_after(generations, settings, folder):
    steps = iter(range(1, generations + 1))

    def stop(_):
        if next(steps) == generations:
            raise StopError

    with pytest.raises(StopError):
        gp.evolve(settings, out=folder, progress=stop, workers=1)
    return Checkpoint.load(folder).population


@pytest.mark.parametrize(("preset", "functions"), [("modern", ["+", "-", "*", "sqrt"]), ("paper", ["max", "if"])])
def test_a_search_keeps_to_the_users_terminals_and_functions_and_resumes(preset, functions, tmp_path, monkeypatch):
    monkeypatch.setattr(gp.Evolution, "save", lambda *_, **__: None)
    weighted = TINY.replace(weight={"choice": [1, 4]})
    settings = tiny(preset, scenarios=[weighted], terminals=["st", "W", "(TTD + PT)"], functions=functions, elites=1)
    population = population_after(3, settings, tmp_path)
    used = {token for each in population for token in tokens_of(each.tree) if isinstance(token, str)}
    assert {"TTD + PT", functions[0]} <= used <= {"ST", "W", "TTD + PT", "ADF", "neg", *functions}
    best = gp.evolve(out=tmp_path, resume=True).best
    assert best.formula == gp.evolve(settings).best.formula
    assert ARITY.keys() & parse(best.formula) <= {"+", "neg", *functions}
    assert gp.Settings.from_dict(best.record["settings"]) == settings
    with pytest.raises(InputError, match="tournament was None and is now 3"):
        gp.evolve(gp.Settings.from_dict(settings.to_dict() | {"tournament": 3}), out=tmp_path, resume=True)


def test_a_formula_counts_as_the_terminals_in_it():
    usual = gp.Settings(holds=False)
    added = gp.Settings(holds=False, extra_terminals=["dd - now", "PT"])
    assert (added.terminals, added.reads_the_clock) == ((*usual.terminals, "DD - NOW"), True)
    with pytest.raises(InputError, match="holding is off"):
        gp.Settings(holds=False, extra_terminals=["2*GAP"])


@pytest.mark.parametrize("preset", ["modern", "paper"])
def test_rates_and_selection_reach_the_operators(preset, tmp_path, monkeypatch):
    calls = Counter()
    for name in ("crossed", "with_new_subtree", "tournament"):

        def counted(self, *arguments, name=name, method=getattr(Variation, name)):  # noqa: B008
            calls[arguments[1] if name == "tournament" else name] += 1
            return method(self, *arguments)

        monkeypatch.setattr(Variation, name, counted)
    population_after(2, tiny(preset, rates={"mutation": 1}, tournament=3), tmp_path)
    assert calls.keys() == {"with_new_subtree", 3}
    assert calls[3] == calls["with_new_subtree"]


def test_operators_without_a_rate_share_the_rest():
    weights = gp.Settings(rates={"crossover": 0.55}).operator_weights
    assert (weights["crossover"], weights["new_term"], sum(weights.values())) == pytest.approx((0.55, 0.12, 1))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--extra-terminals", "TTD/RTT"], "unknown terminal 'RTT'"),
        (["--terminals", "max(PT,ST"], "')' is missing"),
        (["--terminals", "PT+PT+PT", "--max-nodes", 4], "has 5 nodes"),
        (["--functions", "+ - * cos"], "unknown function 'cos'"),
        (["--functions", "+,min"], "needs + - and *"),
        (["--rates", "crossover"], "such as crossover=0.5"),
        (["--rates", "crosover=0.5"], "did you mean 'crossover'"),
        (["--rates", "crossover=0.7,mutation=0.7"], "add up to 1.4"),
        (["--rates", "crossover=0.7,mutation=0.2", "--preset", "paper"], "add up to 0.9"),
        (["--elites", 500], "elites must be"),
        (["--pareto", "--tournament", 3], "selection of its own"),
    ],
)
def test_bad_flags_are_refused(dffl, flags, message):
    assert dffl("evolve", "--out", "out", *flags).refused(message)


def test_a_trees_rule_computes_what_deap_computes():
    def protectedDiv(left, right):
        return np.where(right == 0, 1.0, left / np.where(right == 0, 1.0, right))

    own = deap_gp.PrimitiveSet("own", 3)
    own.renameArguments(ARG0="PT", ARG1="st", ARG2="ratio")
    for function in (operator.sub, operator.mul, protectedDiv, np.minimum):
        own.addPrimitive(function, 2)
    own.addPrimitive(operator.neg, 1, "flip")
    own.addTerminal(-2)
    ours = gp.primitive_set(["PT", "ST", "WINQ"], ["-", "/", "max", "if", "sqrt", "log", "exp"])
    random.seed(0)
    trees = [(each, deap_gp.PrimitiveTree(deap_gp.genGrow(each, 0, 4))) for each in (own, ours) for _ in range(20)]

    class Checker:
        def act(self, decision):
            for primitives, tree in trees if len(decision) > 3 else ():
                last = decision["TTD"] / decision["RT"] if primitives is own else decision["WINQ"]
                with np.errstate(all="ignore"):
                    expected = deap_gp.compile(tree, primitives)(decision["PT"], decision["ST"], last)
                values = gp.to_rule(tree, {"flip": "neg", "ratio": "TTD/RT"}).priorities(decision)
                assert values == pytest.approx(np.broadcast_to(expected, len(decision)))
            del trees[: len(trees) * (len(decision) > 3)]
            return 0

    evaluate(Checker(), TINY.generate(0))
    assert not trees
    for text, message in (("flip(PT)", "primitive 'flip' is unknown"), ("ratio", "unknown terminal 'ratio'.*names")):
        with pytest.raises(InputError, match=message):
            gp.to_rule(deap_gp.PrimitiveTree.from_string(text, own))


def test_a_populations_scores_are_those_of_plain_runs():
    primitives, objective = gp.primitive_set(["ST", "TTD/RT"], ["*"]), Objective.parse("flow + 50*late")
    tree = deap_gp.PrimitiveTree([primitives.mapping[name] for name in ("mul", "ST", "TTD/RT")])
    episodes = [varied(Episode(TINY, seed, "validation", objective), False) for seed in (4, 9)]
    instances = [each.scenario.generate(each.seed, "validation") for each in episodes]
    means = np.array(
        [
            np.mean([evaluate(formula, each, objective=objective).objective for each in instances])
            for formula in ("ST*(TTD/RT)", "PT", "ST + TTS", "ST")
        ]
    )
    settings = {"seeds": [4, 9], "split": "validation", "objective": objective}
    alone, shared = (gp.score([tree, Rule("PT"), "ST + TTS"], TINY, **settings, workers=count) for count in (1, 2))
    assert alone.tolist() == shared.tolist() == pytest.approx(means[:3] / means[3])
    assert gp.score([], TINY).tolist() == []
    for population, more, message in (
        (tree, {}, "a population is a list"),
        ([tree, tree[:2]], {}, "member 1: the tree is incomplete"),
        ([tree], {"seeds": 3}, "seeds must list"),
    ):
        with pytest.raises(InputError, match=message):
            gp.score(population, TINY, **more)
