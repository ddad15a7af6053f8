"""The figures are those of three examples in Montgomery, Design and Analysis of Experiments, chapters 3 to 5."""

import numpy as np
import pytest
from statsmodels.stats.multicomp import pairwise_tukeyhsd

from dffl_lab.study.anova import Anova, analyse

ETCH_RATE = [[575, 542, 530, 539, 570], [565, 593, 590, 579, 610], [600, 651, 610, 637, 629], [725, 700, 715, 685, 710]]
GRAFT_YIELD = [
    [90.3, 89.2, 98.2, 93.9, 87.4, 97.9],
    [92.5, 89.5, 90.6, 94.7, 87.0, 95.8],
    [85.5, 90.8, 89.6, 86.2, 88.0, 93.4],
    [82.5, 89.5, 85.6, 87.4, 78.9, 90.7],
]
BATTERY_LIFE = [
    [[130, 155, 74, 180], [34, 40, 80, 75], [20, 70, 82, 58]],
    [[150, 188, 159, 126], [136, 122, 106, 115], [25, 70, 58, 45]],
    [[138, 110, 168, 160], [174, 120, 150, 139], [96, 104, 82, 60]],
]


def printed(anova):
    return [(term.source, term.df, round(term.sum_of_squares, 2), term.f and round(term.f, 2)) for term in anova.terms]


def test_one_way():
    anova = analyse(np.array(ETCH_RATE)[:, None])
    assert printed(anova) == [("rule", 3, 66870.55, 66.80), ("residual", 16, 5339.20, None)]


def test_with_blocks():
    anova = analyse(np.array(GRAFT_YIELD)[:, None], blocked=True)
    assert printed(anova) == [
        ("rule", 3, 178.17, 8.11),
        ("replication", 5, 192.25, 5.25),
        ("residual", 15, 109.89, None),
    ]
    assert round(anova.terms[0].p, 4) == 0.0019


def test_two_way():
    anova = analyse(np.array(BATTERY_LIFE), "heat")
    assert printed(anova) == [
        ("rule", 2, 10683.72, 7.91),
        ("heat", 2, 39118.72, 28.97),
        ("rule x heat", 4, 9613.78, 3.56),
        ("residual", 27, 18230.75, None),
    ]
    assert [round(term.p, 4) for term in anova.terms[:3]] == [0.0020, 0.0, 0.0186]


def test_blocks_take_their_share_from_the_residual_alone():
    values = np.array(BATTERY_LIFE)
    between_blocks = 9 * ((values.mean(axis=(0, 1)) - values.mean()) ** 2).sum()
    plain, blocked = ([term.sum_of_squares for term in analyse(values, blocked=b).terms] for b in (False, True))
    assert blocked == pytest.approx([*plain[:3], between_blocks, plain[3] - between_blocks])


def test_tukey_agrees_with_statsmodels():
    values = np.array(GRAFT_YIELD)
    anova, theirs = analyse(values[:, None]), pairwise_tukeyhsd(values.ravel(), np.repeat(range(4), 6))
    groups = anova.groups()
    assert np.diff(theirs.confint).ravel() / 2 == pytest.approx(anova.honest_difference)
    assert [not set(groups[i]) & set(groups[j]) for i, j in np.transpose(np.triu_indices(4, 1))] == list(theirs.reject)
    assert 0 < theirs.reject.sum() < 6


def test_tukey_in_two_ways_takes_a_rules_mean_over_all_levels():
    # The studentized range for 3 groups and 27 degrees of freedom is 3.51, and each mean is of 12 batteries.
    assert analyse(np.array(BATTERY_LIFE)).honest_difference == pytest.approx(3.51 * (675.21 / 12) ** 0.5, rel=2e-3)


def test_letters_overlap_where_differences_do_not_chain():
    assert Anova([], [20, 0, 4, 8, 9], honest_difference=5).groups() == ["c", "a", "ab", "b", "b"]


def test_values_that_never_vary_have_no_f():
    anova = analyse(np.zeros((3, 2, 4)), blocked=True)
    assert {(term.f, term.p) for term in anova.terms} == {(None, None)}
    assert anova.groups() == ["a"] * 3
