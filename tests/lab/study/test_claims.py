import numpy as np
import pytest
from scipy.stats import ttest_rel
from statsmodels.stats.multitest import multipletests

from dffl_env import Scenario
from dffl_lab import Comparison
from dffl_lab.scoring.statistics import holm
from dffl_lab.study.claims import CLAIMS, FAILS, HOLDS, UNDECIDED, Claim, judge
from dffl_lab.study.design import EVOLVED
from dffl_lab.study.verdicts import evidence

LUCK = np.array([100.0, 900, 300, 700, 500, 200])
NOISE = np.array([1.0, -1, 1, -1, 1, -1])  # its mean's 95% interval is ±1.15
A_BEATS_B_AND_C = Claim("", ["A"], ["B", "C"])


def comparison(**values):
    """Each agent's objectives, or its objectives, flow times and tardiness."""
    metrics = ("objective", "mean_flow_time", "mean_tardiness")
    runs = {
        agent: [dict(zip(metrics, row, strict=True)) for row in np.broadcast_to(each, (3, 6)).T]
        for agent, each in values.items()
    }
    return Comparison(Scenario(), 0.5, "test", range(6), runs)


def line(b, c):
    return comparison(A=LUCK, B=LUCK + NOISE + b, C=LUCK - NOISE + c)


@pytest.mark.parametrize(
    ("b", "c", "verdict"),
    [
        (5, 5, HOLDS),
        (5, 1.2, HOLDS),
        (5, 1.1, UNDECIDED),
        (5, -0.5, UNDECIDED),
        (5, -5, FAILS),
        (0, -5, FAILS),
        (0, -1.2, UNDECIDED),  # significant alone, and not after the correction
    ],
)
def test_verdicts(b, c, verdict):
    assert judge(A_BEATS_B_AND_C, {"line": line(b, c)}).verdict == verdict


def test_one_line_refutes_a_claim_and_is_named():
    judgement = judge(A_BEATS_B_AND_C, {"easy": line(9, 9), "hard": line(9, -4)})
    assert judgement.verdict == FAILS
    assert evidence(judgement) == "3 of 4 comparisons for, 1 against. Weakest: on hard, A is 4.0 ± 1.1 worse than C."
    assert judgement.weakest.p == pytest.approx(ttest_rel(LUCK, LUCK - NOISE - 4).pvalue)


def test_a_lower_bound_shows_no_rule_to_be_better():
    def verdict(lead, bounded):
        data = comparison(A=LUCK, B=LUCK + lead, C=LUCK + lead)
        data.runs[bounded][0]["arrivals_ran_out"] = True
        return judge(A_BEATS_B_AND_C, {"line": data}).verdict

    assert [verdict(5, "A"), verdict(5, "B"), verdict(-5, "A")] == ["undecided", "holds", "does not hold"]


def test_rules_that_always_tie_do_not_beat_each_other():
    judgement = judge(A_BEATS_B_AND_C, {"line": comparison(A=LUCK, B=LUCK, C=LUCK + 1)})
    assert judgement.verdict == UNDECIDED
    assert evidence(judgement).endswith("A and B always tie.")


@pytest.mark.parametrize(("sign", "verdict"), [(1, HOLDS), (-1, FAILS)])
def test_every_claim_holds_in_the_papers_pattern_and_fails_in_its_mirror(sign, verdict):
    places = dict.fromkeys([*EVOLVED, "GP-1"], (1, 2, 1)) | {
        "HEMDDCH": (2, 3, 2),
        "HWICH": (2, 3, 2),
        "EMDD": (3, 4, 3),
        "WI": (3, 4, 3),
        "HLWKRCH": (3, 1, 4),
        "HSPTCH": (4, 1, 4),
    }
    data = comparison(**{agent: LUCK + sign * np.array(place)[:, None] for agent, place in places.items()})
    assert {judge(claim, {"line": data}).verdict for claim in CLAIMS.values()} == {verdict}


def test_holm_agrees_with_statsmodels():
    p_values = [*np.random.default_rng(0).uniform(0, 0.2, 20), 0.0, 0.01, 0.01, 1.0]
    assert holm(p_values) == pytest.approx(multipletests(p_values, method="holm")[1])
    assert holm([]) == []
