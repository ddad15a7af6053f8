"""What the envs render of a plant."""

import gymnasium as gym
import numpy as np
import pytest

from dffl_env import Instance, Job, Machine, Shifts, Stage, evaluate
from dffl_env.plot.drawing import as_text
from dffl_env.plot.layout import Stretch

from ...routes_case import RETURNS

FAMILIES = ["red", "blue"]


def frame(machine, mode="ansi", colour_by="lateness", actual=1, steps=1, second_release=24):
    """A is set up for 12 and processed for 36. The episode's second decision is at B's release, on another stage."""
    stages = [Stage("cut", [machine], initial_setup=[12, 12]), Stage("pack")]
    jobs = [
        Job("A", {"cut": 36}, family="blue", actual={"cut": actual}),
        Job("B", {"pack": 1}, second_release, family="red"),
    ]
    env = gym.make("DFFL-v0", instance=Instance(stages, jobs, FAMILIES), render_mode=mode, skip_forced=False)
    env.reset()
    for _ in range(steps):
        env.step(0)
    return env.unwrapped.render(colour_by)


def test_a_pause_and_a_breakdown_by_hand():
    saw = Machine("saw", shifts=Shifts(200, [(0, 16), (56, 200)]), breakdowns=[(60, 68)])
    header, cut, _ = frame(saw, steps=2).splitlines()
    assert cut == "cut saw " + "." * 12 + "=" * 4 + "-" * 40 + "=" * 4 + "x" * 8 + "|A" + "=" * 26
    assert header.endswith("- paused   ~ closed   x breakdown")
    header, cut, _ = frame(saw, colour_by="family", steps=2).splitlines()
    assert cut.endswith("|A" + "b" * 26)
    assert "a red   b blue" in header


@pytest.mark.parametrize(("mode", "now"), [("ansi", 5), ("ansi", 24), ("rgb_array", 5)])
def test_a_frame_shows_nothing_that_is_yet_to_happen(mode, now):
    def seen(*breakdowns, actual=1):
        saw = Machine("saw", stops=[(8, 10)], breakdowns=breakdowns, mean_repair=3)
        return frame(saw, mode, actual=actual, second_release=now)

    plain, broken = seen(), seen((now - 2, now + 1))
    assert np.array_equal(plain, seen((now + 1, now + 30), actual=2))
    assert np.array_equal(broken, seen((now - 2, now + 50)))
    assert not np.array_equal(plain, broken)


def test_a_billion_shifts_are_not_drawn_one_by_one():
    header = frame(Machine("saw", shifts=Shifts(2**-24, [(0, 2**-25)])), steps=2).splitlines()[0]
    assert header.endswith("closings that are too short to draw are left out")


@pytest.mark.parametrize(
    ("name", "channel"), [("red", 0), ("Grün", 1), ("BLEU", 2), ("Dark green", 1), ("RAL3000_red", 0)]
)
def test_a_family_that_is_named_after_a_colour_is_drawn_in_it(name, channel):
    families = ["steel", "brass", name.lower() + "s", name]
    jobs = [Job(family, {"paint": 5}, family=family) for family in families]
    figure = evaluate("0", Instance([Stage("paint")], jobs, families)).gantt(colour_by="family")
    bars = [tuple(colour) for each in figure.axes[0].collections for colour in each.get_facecolor()][-4:]
    assert [tuple(each.get_facecolor()) for each in figure.legends[0].legend_handles[-4:]] == bars
    assert np.argmax(bars[-1][:3]) == channel
    assert len(set(bars)) == 4


@pytest.mark.parametrize(("second_closes", "width"), [(True, 10 / 20.4), (False, 10 / 110)])
def test_a_night_is_drawn_short_only_if_the_whole_line_is_closed(second_closes, width):
    """A runs from 0 to 10 and from 100 to 110. The night is drawn as 2% of those 20."""
    days = Shifts(100, [(0, 10)])
    machines = [Machine("saw", shifts=days), Machine("laser", shifts=days if second_closes else None)]
    (axes,) = evaluate("0", Instance([Stage("cut", machines)], [Job("A", {"cut": 20})])).gantt().axes
    places = (axes.transData + axes.transAxes.inverted()).transform([(time, 0) for time in (0, 10, 100, 110)])
    assert places[:, 0] == pytest.approx([0, width, 1 - width, 1])
    assert ("drawn short" in axes.get_title("left")) is second_closes
    assert axes.transData.inverted().transform(axes.transData.transform((55, 0)))[0] == pytest.approx(55)


def test_visits_lags_and_a_wait_for_material_by_hand():
    result = evaluate("0", RETURNS)
    header, press, oven = as_text(Stretch(result.schedule, 0, 96, 96), "family").splitlines()
    assert press == "press #1 ..|P/1AAAAAA" + " " * 22 + "|Q/2========" + " " * 10 + "|P/3BBBBBB" + ">" * 30
    assert oven == "oven #1  " + "<" * 8 + "....|Q/1========|P/2BBBBBBBB" + ">" * 20 + " " * 40
    assert "> lag   < awaiting material" in header
    (axes,) = result.gantt().axes
    assert axes.get_xlim() == (0, 96)
    assert sorted(text.get_text() for text in axes.texts) == ["P/1", "P/2", "P/3", "Q/1", "Q/2"]


def test_each_job_has_one_colour_of_its_own():
    (axes,) = evaluate("0", RETURNS).gantt(colour_by="job").axes
    on_time, late = ({*map(tuple, each.get_facecolors())} for each in axes.collections[3:5])
    assert (len(on_time), len(late), on_time & late) == (1, 1, set())
