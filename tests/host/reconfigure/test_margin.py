"""What the judge foresees of a run, and the margin that plans leave. tests/host/sim/mujoco builds
the same plans."""

import itertools
import json
import logging
from dataclasses import replace
from pathlib import Path

import pytest
from pytest import approx

from telecube._model.spec import load_spec
from telecube.reconfigure import Move, Step, check_plan, make_plan, run_plan
from telecube.reconfigure.judge.scales import Posture, Scales
from telecube.reconfigure.judge.step import Judge, LoadLimits
from telecube.reconfigure.judge.turns import TUG_N
from telecube.reconfigure.planner import _budget
from telecube.shapes import load_shape
from tests.shapes import OFF_PARTS, stacks

SAMPLES = Path(__file__).parents[2] / "samples"


def test_a_tug_between_two_posts_bends_them_as_worked_by_hand():
    """The posts' tops turn toward each other, so the link between them bends twice as far as
    each post does. It takes two thirds of the pull's moment, and the pull itself."""
    cells = [(0, 0, 0), (1, 0, 0), (2, 0, 0), (0, 0, 2), (2, 0, 2)]
    judge = Judge(Scales(1e-9, load_spec()), LoadLimits(1, 12, peak=1))
    found = judge.latch(Posture(cells, firm=[0, 1, 2]), [(0, 1), (1, 2), (0, 3), (2, 4)], [(3, 4)])
    (tug,) = [each for each in found if each.when == "in a tug"]
    assert tug.modules == (3, 4)
    assert tug.value == approx(2 / 3 * TUG_N * 0.064 / 0.75 + TUG_N / 50, rel=0.02)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("plans-8e7e0ba/stairs", "Step 2: modules 1 and 7 may collide"),
        ("plans-8e7e0ba/tower", "so it may part"),
        ("tilted-latch", "Step 2: modules 10 and 20 may not latch, as their plates meet at a"),
        ("swinging-column", "Step 6: in a run, the joint of modules 13 and 24"),
    ],
)
def test_a_plan_that_is_not_built_still_passes_with_a_warning(cli, name, words):
    """Each fails in MuJoCo with off parts. The last two carry only 0.7 at rest."""
    done = cli("check", SAMPLES / f"{name}.json")
    assert done.status == 0
    assert words in " ".join(done.out.split())


def test_a_move_that_would_spread_the_feet_is_judged_without_their_grip():
    """In MuJoCo with off parts these feet slip, and the joint of modules 2 and 6 parts."""
    block = make_plan("2x2x2", "2x2x2")[0]
    step = Step(release=((1, 3), (2, 3), (4, 6), (6, 7)), move=(Move((3, 4, 5, 7), (1, 0, 0)),))
    report = check_plan(replace(block, steps=(step,)), spec=OFF_PARTS)
    assert report.joint.value < 0.9 and report.peak_joint.value > 1
    assert sorted(report.peak_joint.modules) == [2, 6]


def test_the_magnets_that_are_asked_for_come_from_the_peak_of_a_run(cli):
    """At rest this plan needs 0.31 of the magnets, and in MuJoCo a tug takes 0.48."""
    Path("goal.json").write_text(json.dumps({"cells": stacks("312 312")}))
    made = cli("plan", "goal.json", "--from", "3x2x2", "--json").json
    assert made["magnets"]["share"] == made["peak_joint"] > 0.48 > made["worst_joint"]
    design = cli("design", "--plan", made["plan"], "--no-report", "--json").json
    assert design["magnets"] == approx(made["magnets"])


def test_the_default_plan_has_a_margin_and_the_quickest_has_none():
    light, report = make_plan("4x2x2", "2x2x4")
    assert not report.warnings
    assert report.joint.value <= report.peak_joint.value
    assert check_plan(light, spec=OFF_PARTS).peak_joint.value <= 0.9
    _, report = make_plan("4x2x2", "2x2x4", max_joint=1)
    assert (report.steps, len(report.warnings)) == (10, 1)


@pytest.mark.slow
def test_a_goal_with_no_margin_is_planned_with_a_warning_that_check_and_run_repeat(caplog):
    """Two modules are held out on each side of a foot, with 0.35 N·m."""
    shape = sorted([*((x, 0, 1) for x in range(5)), (2, 0, 0)])
    plan, report = make_plan(shape, shape, spec={"latch.hold_nm": 0.4})
    assert report.peak_joint.value == approx(0.28 * 9.81 * (0.032 + 0.096) / 0.4)
    (warning,) = report.warnings
    assert "leaves no margin for 300 g modules with magnets 15 % weak" in warning
    assert check_plan(plan, spec={"latch.hold_nm": 0.4}).warnings == (warning,)
    with caplog.at_level(logging.WARNING, "telecube"):
        run_plan(plan, spec={"latch.hold_nm": 0.4})
    assert f"Warning: {warning}" in caplog.messages


def test_a_slow_machine_finds_the_same_plan(monkeypatch):
    goal = stacks("133 133")
    plan, _ = make_plan(None, goal)
    hours = itertools.count(0, 3600)
    monkeypatch.setattr(_budget.time, "monotonic", lambda: next(hours))
    assert make_plan(None, goal)[0] == plan


@pytest.mark.slow
def test_the_default_wall_leaves_a_margin():
    plan, report = make_plan("10x6x2", "10x2x6")
    assert load_shape(report.end) == load_shape("10x2x6")
    assert not report.warnings
    assert check_plan(plan, spec=OFF_PARTS).peak_joint.value <= 0.9
