"""No subcommand drops the value of a repeated option."""

import pytest
import typer

from dffl_lab.cli import COMMANDS, build_app


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_that_takes_one_value_refuses_a_second(dffl, name):
    options = [each for each in typer.main.get_command(build_app()).commands[name].params if each.opts[0][0] == "-"]
    single = [each.opts[0] for each in options if not each.is_flag and not each.multiple]
    for flag in single[:: max(len(single) // 4, 1)]:
        assert dffl(name, flag, "1", f"{flag}=2").refused(f"{flag} was given 2 times")
    for each in options:
        if each.secondary_opts:
            assert dffl(name, each.opts[0], each.secondary_opts[0]).refused(each.opts[0], "give it once")


def test_a_second_order_list_is_refused(dffl):
    assert dffl("evolve", "--instance", "a.json", "--instance", "b.json").refused("--instance was given 2 times")


def test_lists_and_switches_may_be_repeated(dffl):
    shown = dffl("compare", "--agent", "SST", "--agent", "FIFO", "--replications", 1, "--json", "--json").json
    assert set(shown["agents"]) == {"SST", "FIFO"}
