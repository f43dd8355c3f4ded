import logging
from collections import Counter
from itertools import product

import pytest

import telecube
from telecube.programs import form, watch_form
from telecube.reconfigure import NoPlan, Plan, make_plan, run_plan
from telecube.reconfigure.judge.marks import EVERY_FACE, Mark, first_need, link_arms
from telecube.reconfigure.judge.replay import replay
from telecube.reconfigure.planner import Request, plans, request
from telecube.shapes import load_shape
from telecube.sim import Simulation
from telecube_shared.faces import FACES
from tests.host.reconfigure.test_run import CELLS, PUSHER, SLIDE, assert_slid, once, pushing
from tests.shapes import stacks

slow = pytest.mark.slow
DEAD = Mark(kept=EVERY_FACE, stiff=EVERY_FACE)


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "journal.json"


@pytest.fixture(scope="module")
def tower():
    return make_plan("4x2x2", "2x2x4")[0]


def heights(sim, plan):
    base_mm = min(sim.centre_mm(cell)[2] for cell in plan.modules)
    return sorted(round((sim.centre_mm(cell)[2] - base_mm) / 64) for cell in plan.modules)


TOWER = sorted([*range(4)] * 4)


def test_a_broken_part_is_needed_only_by_what_is_left():
    assert first_need(SLIDE, {CELLS.index(PUSHER): DEAD}) == (1, 6)
    assert first_need(SLIDE, {0: DEAD}) == (2, 0)
    assert first_need(SLIDE, {0: DEAD}, (2, 2)) is None
    latch = Mark(kept=frozenset([0]))
    assert first_need(SLIDE, {6: latch}) is None  # its link drives, but is never released
    assert first_need(SLIDE, {6: latch._replace(stiff=latch.kept)}) == (1, 6)


def test_a_shape_that_only_a_dead_module_joins_is_no_place_to_rest():
    asked = request("3x1x1", "3x1x1")
    with pytest.raises(NoPlan):
        next(plans(asked, broken={1: DEAD}))


@slow
def test_a_dead_module_may_end_anywhere_in_the_goal():
    goal = stacks("23212 23212 23212 23212")
    plan, _ = make_plan("5x4x2", goal)
    stage = [*replay(plan)][2]
    asked = Request(Plan(stage.before, tuple(sorted(stage.links_before)), ()), goal, False, {})
    dead = stage.before.index((3, 0, 1))
    found, report = next(plans(asked, broken={dead: DEAD}, most_peak=0.9))
    assert load_shape(report.end) == load_shape(goal) and not first_need(found, {dead: DEAD})


def test_a_plan_carries_a_dead_module_along_with_its_neighbours():
    asked = request("8x2x2", "8x2x2", shift=(2, 0))
    dead = asked.start.modules.index((0, 0, 1))
    plan, report = next(plans(asked, broken={dead: DEAD}))
    assert min(report.end) == (2, 0, 0) and report.end[dead] == (2, 0, 1)
    for stage in replay(plan):
        driving = [drive.link for group in stage.groups for drive in group.drives]
        assert not any(dead in link for link in (*stage.latch, *stage.release, *driving))


@pytest.mark.parametrize("late", [False, True])
def test_a_run_goes_on_past_a_dead_module_that_has_no_part_left(caplog, late):
    plan = SLIDE if late else Plan(SLIDE.modules, SLIDE.links, SLIDE.steps[:1])
    sim, cell = Simulation(CELLS), (0, 1, 0)
    moved = lambda: sim.centre_mm(PUSHER)[0] - sim.centre_mm()[0] > 20  # noqa: E731
    once(sim, moved if late else pushing(sim, 10), lambda: sim.inject("dead", at=cell))
    with caplog.at_level(logging.WARNING, "telecube"):
        outcome = run_plan(plan, sim)
    assert outcome.reached_goal and outcome.failed == ("module 0,1,0 does not answer",)
    assert "Module 0,1,0 does not answer" in caplog.text and not sim.mishaps


@slow
def test_a_dead_module_that_is_needed_is_named_and_the_run_goes_on_once_it_is_mended(journal):
    sim, faults = Simulation(CELLS), []
    once(sim, pushing(sim, 10), lambda: faults.append(sim.inject("dead", at=(2, 1, 0))))
    for resume in (False, True):
        with pytest.raises(telecube.Error, match=r"module 2,1,0 does not answer.*replan=True"):
            run_plan(SLIDE, sim, journal=journal, resume=resume)
    faults[0].clear()
    sim.run(2)
    outcome = run_plan(SLIDE, sim, journal=journal, resume=True)
    assert outcome.reached_goal and not outcome.failed
    assert_slid(sim)


@slow
def test_a_module_that_dies_in_mid_move_leaves_the_robot_as_it_is(journal):
    sim = Simulation(CELLS)
    once(sim, pushing(sim, 15), lambda: sim.inject("dead", at=PUSHER))
    with pytest.raises(telecube.Error, match=r"0,0,1 does not answer.*whole cells"):
        run_plan(SLIDE, sim, journal=journal, replan=True)
    assert not sim.mishaps and sim.latched("east", PUSHER) == (1, 0, 1)


@slow
def test_a_part_that_left_no_way_on_is_used_again_once_it_is_mended(journal):
    sim, faults = Simulation(CELLS), []
    once(sim, pushing(sim, 15), lambda: faults.append(sim.inject("jam", "east", PUSHER)))
    with pytest.raises(telecube.Error, match=r"0,0,1 east: its arm cannot move.*whole cells"):
        run_plan(SLIDE, sim, journal=journal, replan=True)
    faults[0].clear()
    assert run_plan(SLIDE, sim, journal=journal, resume=True).reached_goal
    assert_slid(sim)


def first_worked(plan, phase):
    """An arm of the first step, by its module's first cell."""
    stage = next(replay(plan))
    link = stage.release[0] if phase == "release" else stage.groups[0].drives[0].link
    module, face = link_arms(stage.before, link)[0]
    return FACES[face], plan.modules[module]


@slow
@pytest.mark.parametrize(
    ("kind", "phase", "physics"),
    [("wire_open", "release", "lattice"), ("jam", "release", "lattice"), ("jam", "move", "mujoco")],
)
def test_a_new_plan_goes_round_a_part_that_has_failed(journal, tower, kind, phase, physics):
    sim, (face, cell), faults = (
        Simulation(tower.modules, physics=physics),
        first_worked(tower, phase),
        [],
    )

    def progress(share):
        if share and not faults:
            faults.append(sim.inject(kind, face, cell))

    partner = sim.latched(face, cell)
    with pytest.raises(telecube.Fault):
        run_plan(tower, sim, journal=journal, progress=progress)
    outcome = run_plan(tower, sim, journal=journal, resume=True, replan=True)
    assert outcome.reached_goal and heights(sim, tower) == TOWER and not sim.mishaps
    assert outcome.failed[0].startswith(f"module {','.join(map(str, cell))} {face}:")
    assert sim.latched(face, cell) == partner and not journal.exists()


@slow
def test_with_no_place_for_a_dead_module_the_nearest_shape_can_be_built(journal):
    plan, _ = make_plan("3x3x2", [*product(range(5), (0, 1), (0, 1))][:18])
    sim, faults = Simulation(plan.modules), []

    def progress(share):
        if share and not faults:
            faults.append(sim.inject("dead", at=(1, 1, 1)))  # with its neighbours, three wide

    with pytest.raises(NoPlan, match=r"1,1,1 does not answer.*no place.* 2 of its 18") as caught:
        run_plan(plan, sim, journal=journal, replan=True, progress=progress)
    with pytest.raises(telecube.Error, match=r"^Stopped before a new plan.*replan=True"):
        run_plan(plan, sim, journal=journal, resume=True)
    assert run_plan(caught.value.nearest, sim, journal=journal, resume=True).reached_goal
    rows = Counter(round(sim.centre_mm(cell)[1] / 64) for cell in plan.modules)
    assert sorted(rows.values())[0] == 2 and len(rows) == 3 and not sim.mishaps


@slow
@pytest.mark.parametrize(
    ("kind", "face", "cell"), [("dead", None, (0, 1, 0)), ("wire_open", "up", (3, 0, 0))]
)
def test_a_run_takes_over_from_a_form_that_failed(tower, kind, face, cell):
    sim = Simulation("4x2x2")
    with telecube.connect(sim) as cube:
        form(cube, "2x2x4")
        sim.inject(kind, face, cell)
        stopped = watch_form(cube, 600)
        ends_mm = zip(sim.centre_mm(cell), sim.centre_mm(), strict=True)
        now = ",".join(str(round((own - cabled) / 64)) for own, cabled in ends_mm)
        assert stopped.state == "stopped" and stopped.cause.startswith(f"module {now} {face or ''}")
        assert run_plan(tower, cube, replan=True).reached_goal
    assert heights(sim, tower) == TOWER and not sim.mishaps


@slow
def test_a_module_that_was_dead_from_the_first_may_have_its_foot_out(tower):
    sim = Simulation(tower.modules)
    sim.inject("dead", at=(0, 1, 0))
    with pytest.raises(telecube.Error, match=r"15 modules, not 16.*replan=True"):
        run_plan(tower, sim)
    with pytest.raises(telecube.Error, match=r"0,1,0 does not answer.*foot may be out"):
        run_plan(tower, sim, replan=True)
    assert sim.arm("down").position_mm == pytest.approx(2) and not sim.mishaps


@slow
def test_a_joint_stays_that_messages_need_to_get_round_a_dead_module():
    stairs = [(x, y, z) for x in range(4) for y in range(3) for z in range(4 - x)]
    plan, _ = make_plan("5x3x2", stairs)
    sim = Simulation(plan.modules)
    once(sim, lambda: sim.time_s > 80, lambda: sim.inject("dead", at=(2, 2, 0)))
    outcome = run_plan(plan, sim, replan=True)
    assert outcome.reached_goal and outcome.failed == ("module 2,2,0 does not answer",)
