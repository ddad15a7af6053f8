import random

import numpy as np
import pytest
from hypothesis import given

from dffl_env import Rule, evaluate
from dffl_env.kernel.costs import Metrics
from dffl_env.rules.formula import fold, parse, to_text
from gp.fitness.sample_decisions import SampleDecisions
from gp.fitness.scoring import Scorer
from gp.methods.modern import ModernMethod
from gp.methods.paper import PaperMethod
from gp.search.simplify import simplified
from gp.trees.algebra import rewritten
from gp.trees.arithmetic import OPERATIONS
from gp.trees.individual import Individual
from gp.trees.tree import from_postfix, primitive_set, to_postfix, tokens_of, tree_of
from gp.trees.variation import Variation

from ..strategies import formulas
from .conftest import EVERY_FUNCTION, TINY, tiny


@pytest.fixture(scope="module")
def scorer():
    return Scorer(tiny(), workers=1)


@pytest.fixture(scope="module")
def sample(scorer):
    return SampleDecisions(scorer.training_rounds(1)[0])


def individual(formula):
    return Individual.within(200, from_postfix(parse(formula)))


@given(formulas)
def test_a_formula_survives_the_trip_through_a_tree_and_a_checkpoint(formula):
    assert Individual.from_list(individual(formula).to_list()).postfix == parse(formula)


@pytest.mark.parametrize("formula", EVERY_FUNCTION)
def test_every_function_survives_that_trip_and_has_the_kernels_values_on_arrays(formula):
    assert Individual.from_list(individual(formula).to_list()).postfix == parse(formula)

    class Checked:
        def act(self, decision):
            with np.errstate(all="ignore"):
                values = fold(
                    parse(formula),
                    lambda leaf: decision[leaf] if isinstance(leaf, str) else np.array(leaf),
                    lambda operator, *operands: OPERATIONS[operator](*operands),
                )
            np.testing.assert_allclose(values, Rule(formula).priorities(decision), rtol=1e-14)
            return 0

    evaluate(Checked(), TINY.replace(warmup_jobs=0, measured_jobs=10).generate(0))


def test_the_children_of_a_rule_with_if_are_formulas(scorer, sample):
    parent = individual("ST + if(SLACK, sqrt(PT), log(RT))*exp(-WAIT)")
    children = ModernMethod(scorer, sample).breed([parent] * 100, random.Random(0))
    assert all(parse(str(child)) == child.postfix or "neg" in child.postfix for child in children)
    assert 50 < sum("if" in child.postfix for child in children) < 100


def test_a_tree_too_deep_for_deaps_compile():
    postfix = parse(" - ".join(["PT"] * 400))
    assert to_postfix(from_postfix(postfix)) == postfix


def test_the_adf_is_written_out_with_its_arguments_in_order():
    main, adf = tree_of("ADF", "PT", "ADF", "RD", "ST"), tree_of("/", "-", "ARG0", "ARG1", "ARG1")
    assert to_text(to_postfix(main, adf)) == "(PT - (RD - ST)/ST)/((RD - ST)/ST)"
    assert Individual.within(10, main, adf) is None


def test_the_adf_evolves_and_the_best_four_are_copied():
    method, rng = PaperMethod(Scorer(tiny("paper", population=100))), random.Random(0)
    parents = method.first_population(rng)
    children = method.breed(parents, rng)
    assert max(each.tree.height for each in parents) == 5
    assert any("ADF" in tokens_of(each.tree) for each in parents)
    assert children[:4] == parents[:4]
    for branch in ("tree", "adf"):
        old, new = ({tokens_of(getattr(each, branch)) for each in group} for group in (parents, children))
        assert new - old


def test_a_population_that_never_calls_its_adf_still_varies_its_formulas():
    method, rng = PaperMethod(Scorer(tiny("paper", population=100))), random.Random(0)
    large_adf = tree_of(*["+", "ARG0"] * 15, "ARG1")
    children = method.breed([Individual.within(200, tree_of("*", "ST", "DD"), large_adf)] * 100, rng)
    assert len({each.postfix for each in children}) > 60  # by size alone, 3 in 34 would be new
    assert {tokens_of(each.adf) for each in children} == {tokens_of(large_adf)}


def test_a_tree_of_one_terminal_crosses_and_mutates():
    variation, leaf = Variation(random.Random(0)), tree_of("PT")
    assert tokens_of(variation.crossed(leaf, tree_of("ST"))) == ("ST",)
    assert "PT" in tokens_of(variation.crossed(tree_of("+", "RT", "ST"), leaf))
    assert "RT" in tokens_of(variation.with_new_subtree(leaf, primitive_set(["+"], ["RT"]), 2))
    assert tokens_of(variation.shrunk(leaf)) == tokens_of(leaf) == ("PT",)


def test_nan_and_overflow_neither_win_nor_break_the_ranking(scorer, sample):
    wild = ["PT*1e308*1e308", "1e308*PT*PT - 1e308*PT*PT", "-1e308*PT*RT"]
    population = [*map(individual, wild * 3), individual("8*ST + PT")]
    method = ModernMethod(scorer, sample)
    ranked = method.rank(population, 0, 0)
    assert str(ranked.members[0]) == "8*ST + PT"
    assert np.isfinite(ranked.best_fitness)
    assert len(method.breed(population, random.Random(0))) == len(population)


def test_children_decide_unlike_each_other(scorer, sample):
    method = ModernMethod(scorer, sample)
    children = method.breed([individual("8*ST + PT")] * 30, random.Random(0))
    assert len({sample.choices(child.postfix) for child in children}) == 30


def test_a_hopeless_run_is_given_up():
    scorer = Scorer(tiny(scenarios=["steady-families"]))
    rounds, longest_setup = scorer.training_rounds(1), parse("-ST")
    assert scorer.fitness([longest_setup, ("ST",)], rounds, give_up=True).tolist() == [np.inf, 1]
    assert 1 < scorer.fitness([longest_setup], rounds)[0] < np.inf


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("RD + PT + PT + 3*PT + (aTPT + aTPT) + 7", "5*PT + RD + 2*aTPT"),
        ("ST*(PT/PT) + (RT - RT)", "ST"),
        ("PT/(RT - RT) + min(ST, ST) - 2*3*RT", "ST - 6*RT"),
        ("WINQ*PT/WINQ", "PT*WINQ/WINQ"),
        ("sqrt(-9)*exp(0)*PT + log(0)*ST", "3*PT"),
        ("if(-1, ST, PT) + if(2, PT, ST) + if(SLACK, PT, PT)", "3*PT"),
        ("if(SLACK, ST + ST, log(exp(PT)))", "if(SLACK, 2*ST, log(exp(PT)))"),
        ("sqrt(SLACK)*sqrt(SLACK)", "sqrt(SLACK)*sqrt(SLACK)"),
        ("PT*exp(1e308*1e308)", "PT*exp(1e+308*1e+308)"),
    ],
)
def test_algebra(formula, expected):
    assert to_text(rewritten(parse(formula))) == expected


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("(ST + ST + PT)*MACH + min(RT, -5) + NIQ", "PT + 2*ST"),
        ("max(ST, -PT)", "ST"),
        ("if(PT, sqrt(ST), RT)", "ST"),
        ("WINQ*PT/WINQ", "WINQ*PT"),  # not PT: at the last stage WINQ is 0, and the rule is FIFO
    ],
)
def test_simplifying(formula, expected, scorer, sample):
    assert len(simplified(parse(formula), scorer, sample)) == len(parse(expected))
    short = to_text(simplified(parse(formula), scorer, sample))
    assert evaluate(short, TINY.generate(0)).schedule == evaluate(formula, TINY.generate(0)).schedule


@pytest.mark.parametrize(("objective", "expected"), [("flow", "ST"), ("setup", "ST + NIQ")])
def test_only_the_figures_that_count_stop_a_simplification(objective, expected, sample):
    class OtherSetups(Scorer):
        def score(self, formulas, rounds):
            scores = super().score(formulas, rounds)
            scores.parts[..., Metrics._fields.index("setup")] += len(formulas[0])
            return scores

    assert to_text(simplified(parse("ST + NIQ"), OtherSetups(tiny(objective=objective), 1), sample)) == expected


def test_algebra_that_floats_do_not_obey_is_refused(scorer, sample):
    """Adding 1e17 rounds PT to a multiple of 16, so the rule is not SPT."""
    short = to_text(simplified(parse("(PT + 1e17) - 1e17"), scorer, sample))
    assert short in ("PT + 1e+17", "PT - 1e+17")
