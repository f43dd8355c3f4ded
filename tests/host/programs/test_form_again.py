"""`form` goes on after a fault or a power cut. The firmware runs, and the simulation judges."""

import itertools
import math

import pytest

import telecube
from telecube import programs
from telecube.reconfigure import Move, Plan, Step, make_plan, run_plan
from telecube.shapes import load_shape
from telecube.sim import Simulation
from telecube_shared.faces import FACES

pytestmark = pytest.mark.slow

ROW, TOWER = load_shape("4x2x2"), load_shape("2x2x4")
ARMS = [(face, at) for at in ROW for face in FACES]


def forming(**options):
    sim = Simulation(ROW, **options)
    with telecube.connect(sim) as cube:
        programs.form(cube, TOWER)
    return sim


def run_until(sim, condition, step_s=0.5):
    end_s = sim.time_s + 400
    while not (found := condition()):
        assert sim.time_s < end_s
        sim.run(step_s)
    return found


def driving(sim, least_mm, most_mm):
    return [
        arm for arm in ARMS if sim.latched(*arm) and least_mm < sim.arm(*arm).position_mm < most_mm
    ]


def cut_power(sim, cells=ROW):
    for at in cells:
        sim.inject("brownout", at=at, seconds=1)


def assert_forms_again(sim):
    sim.run(4)
    with telecube.connect(sim) as cube:
        programs.form(cube, TOWER)
        found = programs.watch_form(cube, 900)
    assert found.state == "formed", found.cause
    assert_tower(sim)


def assert_tower(sim):
    centres = [sim.centre_mm(at) for at in ROW]
    low = [min(values) for values in zip(*centres, strict=True)]
    cells = [tuple(round((a - b) / 64) for a, b in zip(c, low, strict=True)) for c in centres]
    assert sorted(cells) == TOWER
    assert sum(sim.latched(*arm) is not None for arm in ARMS) == 2 * 28
    assert not sim.mishaps and sim.peak_supply_a < 10


def test_a_power_cut_when_a_block_has_risen_2_mm():
    """The robot then looks like a fresh one, but lacks joints."""
    pytest.importorskip("mujoco")
    sim = forming(physics="mujoco")
    heights_mm = {at: sim.centre_mm(at)[2] for at in ROW}
    run_until(sim, lambda: any(sim.centre_mm(at)[2] > heights_mm[at] + 2 for at in ROW), 0.05)
    cut_power(sim)
    assert_forms_again(sim)


def test_a_power_cut_in_mid_hop_and_more_while_it_recovers():
    sim = forming(seed=2)
    sim.run(150)
    run_until(sim, lambda: driving(sim, 16, 20))
    cut_power(sim)
    for after_s in (10, 170):  # while it takes stock, and while it lands the block
        sim.run(4)
        timer = sim.every(after_s, lambda: cut_power(sim))
        with pytest.raises(telecube.Error, match="oal again"), telecube.connect(sim) as cube:
            programs.form(cube, TOWER)
        timer.cancel()
    assert_forms_again(sim)


def test_a_restart_of_both_modules_that_keep_the_note_of_a_hop():
    sim = forming()
    sim.run(297 - sim.time_s)
    cut_power(sim, [(0, 0, 0), (0, 0, 1)])
    assert_forms_again(sim)


@pytest.mark.parametrize(
    ("kind", "words"), [("reboot", "restarted"), ("jam", "stalled"), ("ir_blocked", "IR")]
)
def test_a_fault_in_mid_move_is_told_later_and_the_shape_finished(kind, words):
    sim = Simulation(ROW, seed=3)
    sim.inject("byte_errors", rate=0.001)
    with telecube.connect(sim) as cube:
        programs.form(cube, TOWER)
        assert programs.read_form(cube).state == "forming"
    sim.run(120)
    face, at = run_until(sim, lambda: driving(sim, 8, 12))[0]
    fault = sim.inject(kind, None if kind == "reboot" else face, at)
    sim.run(10)
    assert not any(sim.arm(*arm).powered for arm in ARMS)
    assert sim.latched(face, at)
    with telecube.connect(sim) as cube:
        found = programs.read_form(cube)
    assert (found.state, found.moving) == ("stopped", 1) and words in found.cause
    fault.clear()
    assert_forms_again(sim)


def test_no_other_job_cuts_it_short_and_it_goes_on_whatever_follows_a_stop(rule_file):
    sim, rule = forming(), rule_file("def main(cube):\n    cube.report(ran=True)")
    plan = make_plan(ROW, TOWER)[0]
    run_until(sim, lambda: driving(sim, 8, 12))
    with telecube.connect(sim) as cube:
        for other_job in (
            lambda: programs.form(cube, TOWER),
            lambda: programs.update(cube),
            lambda: programs.start_rule(cube, rule),
            lambda: run_plan(plan, cube),
        ):
            with pytest.raises(telecube.Error, match=r"still forming.*cube\.stop\(\)"):
                other_job()
        run_until(sim, lambda: driving(sim, 22, 26))  # so it has moved on
        cube.stop()
        programs.update(cube)
        programs.start_rule(cube, rule)
        with pytest.raises(telecube.Error, match="not the shape"):
            run_plan(plan, cube)
    assert_forms_again(sim)


@pytest.mark.parametrize("dead_from_the_start", [True, False])
def test_dead_motors_are_blamed_on_their_own_module(dead_from_the_start):
    sim = Simulation(ROW) if dead_from_the_start else forming()
    for face in FACES:
        sim.inject("motor_open", face, (3, 1, 1))
    with telecube.connect(sim) as cube:
        try:
            if dead_from_the_start:
                programs.form(cube, TOWER)
            told = programs.watch_form(cube, 200).cause
        except telecube.Fault as fault:
            told = str(fault)
    assert told.startswith("module 3,1,1 ") and "motor" in told
    assert not sim.mishaps


def test_a_run_that_stopped_is_refused_and_can_still_be_resumed(tmp_path):
    """Its plan slides one module off the row, which no hop does."""
    journal, sim = tmp_path / "journal", Simulation(ROW)
    pairs = itertools.combinations(range(len(ROW)), 2)
    links = tuple((a, b) for a, b in pairs if math.dist(ROW[a], ROW[b]) == 1)
    mover, pusher = ROW.index((3, 1, 1)), ROW.index((2, 1, 1))
    release = tuple(link for link in links if mover in link and pusher not in link)
    plan = Plan(tuple(ROW), links, (Step((), release, (Move((mover,), (1, 0, 0)),)),))

    def restart_in_mid_move():
        if 24 < sim.arm("west", (3, 1, 1)).position_mm < 28:
            timer.cancel()
            cut_power(sim, [(3, 1, 1)])

    timer = sim.every(0.2, restart_in_mid_move)
    with pytest.raises(telecube.Error, match="resume"):
        run_plan(plan, sim, journal=journal)
    sim.run(4)
    before_mm = [mm for at in ROW for mm in sim.centre_mm(at)]
    with telecube.connect(sim) as cube, pytest.raises(ValueError, match="resume=True"):
        programs.form(cube, TOWER)
    assert [mm for at in ROW for mm in sim.centre_mm(at)] == pytest.approx(before_mm, abs=0.5)
    assert run_plan(plan, sim, journal=journal, resume=True).reached_goal
