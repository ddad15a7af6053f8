from pathlib import Path

SMALL = ("--population", 16, "--generations", 2)


def test_the_saved_rule_is_an_agent(dffl, tiny_file):
    best = dffl("evolve", "--scenario", tiny_file, *SMALL, "--tuning-rounds", 3, "--out", "run", "--json").json["best"]
    assert {"rule.json", "rule.tex", "rule.py", "rule.png"} <= {path.name for path in Path("run").iterdir()}
    flags = ("--agent", "run/rule.json", "--agent", best, "--replications", 3, "--json")
    agents = dffl("compare", "--scenario", tiny_file, *flags).json["agents"]
    assert agents["run/rule.json"]["objective"] == agents[best]["objective"]


def test_a_front_for_two_lines(dffl, tiny_file):
    Path("other.toml").write_text("stages = 1\nwarmup_jobs = 10\nmeasured_jobs = 30\n")
    lines = ("--scenario", tiny_file, "--scenario", "other.toml")
    rules = dffl("evolve", *lines, *SMALL, "--pareto", "--out", "run", "--json").json["rules"]
    assert all(set(rule["scores"]["scenarios"]) == {"tiny", "other"} and Path(rule["file"]).exists() for rule in rules)
    assert len(Path("run/front.csv").read_text().splitlines()) == 1 + 2 * len(rules)
    assert Path("run/front.png").read_bytes().startswith(b"\x89PNG")


def test_refusals(dffl, tiny_file):
    flags = ("evolve", "--preset", "paper", "--scenario", tiny_file, *SMALL, "--out", "run")
    assert dffl(*flags).code == 0
    assert dffl(*flags).refused("already exists")
    assert dffl(*flags, "--resume", "--seed", 4).refused("seed was 0 and is now 4")
    assert dffl("evolve", "--out", "run", "--resume", "--population", 200).refused("population was")
    assert dffl("evolve", "--out", "run", "--resume", "--preset", "modern").refused("preset was 'paper'")
    assert dffl("evolve", "--out", "new", "--preset", "modrn").refused("did you mean 'modern'")
    assert dffl("evolve", "--out", "new", "--terminals", "PT,SLAK").refused("SLACK")
    assert dffl("evolve", "--out", "new", "--start-from", "WI").refused("needs a formula")
    assert dffl("evolve", "--out", ".", "--resume").refused("no checkpoint")
    assert dffl("evolve", "--out", "new", "--resume").refused("no checkpoint")
    assert dffl("compare", "--agent", "run").refused("did you mean run/rule.json")
    assert not Path("new").exists()
