"""The report's fixed text. Every figure in it that comes from a run is filled in from that run."""

CAUTION = (
    "The verdicts rest on our readings of the paper. Our copy has no tables or figures, and its text leaves much "
    "open, so we quote no figure for it. A claim that fails here may hold under the authors' own settings."
)
RAN_OUT = (
    "In {paper:,} of {runs:,} runs on the paper's lines, the arrivals ran out before the last measured job was done. "
    "That flatters rules that leave long jobs waiting. It happened in {evolved:.0%} of the evolved rules' runs. On the "
    "steady lines such a run is played again with more arrivals. They still ran out in {steady:,} runs there, and a "
    "score that includes such a run is marked >= as a lower bound."
)
LONGER = (
    " When the arrivals go on four times as long on {0.base}, the best evolved rule scores {1:,.0f}, the worst "
    "{2:,.0f}, and HEMDDCH {3:,.0f}."
)
HEADLINE_SCORES = (
    "Two rules that the paper leaves out stand beside them: shortest setup first (SST) and a tuned ATCS. A score is "
    "the objective, so lower is better."
)
VERDICTS = (
    "A claim names pairs of rules, and each pair is compared on three lines, with a paired t-test over {} "
    "replications. It holds if every comparison supports it at the 5% level. It does not hold if any goes against it "
    "at that level, after Holm's correction. Else it is undecided. ± is a 95% interval. Where no measure is named, it "
    "is the objective."
)
RIVALS = (
    "The paper does not claim these. ATCS is tuned for each line; the evolved rules were all evolved on paper-a10-s20."
)
READINGS = (
    "The paper is Kia, Ghodsypour and Davoudpour (2017), 'New scheduling rules for a dynamic flexible flow line "
    "problem with sequence-dependent setup times', doi:10.1007/s40092-017-0185-y. Where it is silent, we chose.",
    "The hybrids. Read to the letter, HSPTCH, HLWKRCH, HEMDDCH and HWICH are one rule: least setup plus processing "
    "time (SSPT). Then no claim about their order could hold, yet the paper reports them far apart. We read them as a "
    "cyclic assignment: order the queue by the base rule, then assign each job to the machine where it would be "
    "done first.",
    "The GP. The text names three terminals: release date, processing time and total processing time. We add due "
    "date, current time, remaining time, operation count and setup time, and choose the functions, the rates and the "
    "selection. The three-terminal rule comes from the same GP with the named terminals alone. Of the paper's own "
    "four rules, its text gives only GP-1.",
    "The rest. The weight alpha, the ties, the real-valued times and the three experiments' settings are ours. So "
    "is this: the measured jobs are counted in order of arrival, and jobs keep arriving after them. The first "
    "row below has four times as many of those later arrivals, on the line of experiment I alone.",
)
OVERLOAD = (
    "The paper measures after a warm-up, in what it takes for a steady state. But its arrival rate leaves setups out, "
    "and assumes the mean number of machines. With mean setups, a stage of three machines has a load of {:.2f}, and "
    "one of four {:.2f}. Above 1 the queue grows for as long as jobs arrive, and a score depends on the run's length."
)
GROWTH = (
    "Under {0.agent}, {0.scenario} holds {1:,.0f} jobs when the first measured job arrives, {2:,.0f} when the last "
    "does, and {3:,.0f} as the arrivals end. On {4.scenario} the counts are {5:,.0f}, {6:,.0f} and {7:,.0f}."
)
LINES = {
    "paper": "The paper's lines have 3 to 5 machines a stage. A job arrives every 10 or 9 time units (a10, a9), and a "
    "setup takes 20% or 40% of the processing time (s20, s40), all on average.",
    "steady": "The steady lines are ours. They have 4 machines a stage and a load of 0.95 or 0.85 (u95, u85), setups "
    "included, so with the longer setups (s40) jobs arrive less often. The evolved rules were not evolved for them.",
}
ANOVA = (
    "The paper's ANOVA treats all runs as independent. Ours share their seeds, so we also take the replication as a "
    "block, which removes the luck of the instances from the residual. Both assume one variance for all rules and "
    "lines, which is rough here; the verdicts use paired tests, which do not."
)
