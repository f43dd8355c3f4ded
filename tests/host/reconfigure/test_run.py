import dataclasses
import math
from itertools import combinations

import pytest

import telecube
from telecube.reconfigure import Move, Plan, Step, make_plan, run_plan
from telecube.reconfigure.judge.replay import replay
from telecube.sim import Simulation
from telecube_shared.faces import FACES

# Four modules slide one cell along a base of six.
CELLS = tuple((x, y, z) for z in (0, 1) for x in range(3 - z) for y in (0, 1))
LINKS = tuple((a, b) for a, b in combinations(range(10), 2) if math.dist(CELLS[a], CELLS[b]) == 1)
SLIDE = Plan(
    CELLS,
    LINKS,
    (
        Step(release=((2, 8), (3, 9)), move=(Move((8, 9), (1, 0, 0)),)),
        Step(((4, 8), (5, 9)), ((0, 6), (1, 7)), (Move((6, 7), (1, 0, 0)),)),
        Step(latch=((2, 6), (3, 7))),
    ),
)
PUSHER, FOOT = (0, 0, 1), (2, 0, 0)
slow = pytest.mark.slow


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "journal.json"


def assert_slid(sim):
    base_mm = sim.centre_mm()
    for x, y, z in CELLS:
        place_mm = [a - b for a, b in zip(sim.centre_mm((x, y, z)), base_mm, strict=True)]
        assert place_mm == pytest.approx([64 * (x + z), 64 * y, 64 * z], abs=0.2)
        assert sim.latched("down", (x, y, z)) == ((x + 1, y, 0) if z else None)
    assert not sim.mishaps


def assert_still_and_whole(sim):
    reached = [(0, 0, 0)]
    for cell in reached:
        reached += {sim.latched(face, cell) for face in FACES} - {None, *reached}
        assert not any(sim.arm(f, cell).powered or sim.arm(f, cell).heating for f in FACES)
    assert len(reached) == len(CELLS)


@slow
def test_a_plan_runs_with_ir_that_reaches_far():
    sim = Simulation(CELLS, plant={"ir.range_mm": 300, "ir.half_angle_deg": 40})
    assert run_plan(SLIDE, sim).reached_goal
    assert_slid(sim)


def test_a_link_may_name_its_modules_in_either_order():
    assert run_plan(Plan(((0, 0, 0), (1, 0, 0)), ((1, 0),))).reached_goal


def test_a_run_does_not_start_on_an_ambiguous_scan():
    ring = ((0, 0, 0), (0, 1, 0), *((x, 2, 0) for x in range(4)), (3, 1, 0), (3, 0, 0), (1, 0, 0))
    links = [(a, b) for a, b in combinations(range(9), 2) if math.dist(ring[a], ring[b]) == 1]
    sim = Simulation(ring, plant={"ir.range_mm": 100, "arm.start_mm": 2})
    with pytest.raises(telecube.Error, match="ambiguous"):
        run_plan(Plan(ring, tuple(links), ()), sim)
    assert sim.arm("up").position_mm == pytest.approx(2)


def once(sim, condition, action):
    def look():
        if condition():
            timer.cancel()
            action()

    timer = sim.every(0.02, look)


def pushing(sim, beyond_mm):
    return lambda: sim.arm("east", PUSHER).position_mm > beyond_mm


def test_a_slide_ends_where_the_plan_says(journal):
    sim, shares = Simulation(CELLS), []
    outcome = run_plan(SLIDE, sim, journal=journal, progress=shares.append)
    assert_slid(sim)
    assert (outcome.reached_goal, outcome.steps, outcome.moves) == (True, 2, 4)
    # One module hangs on each long link: 2.75 N at 64 mm from the plates, and then at 128 mm.
    assert outcome.worst_joint == pytest.approx(2.747 * 0.128 / 0.75, abs=0.02)
    assert outcome.peak_current_a == pytest.approx(4 * 0.30, abs=0.3)
    assert shares == sorted(shares) and shares[-1] == 1 and not journal.exists()


def test_a_jam_stops_the_run_and_resume_finishes_it(journal):
    sim, jams = Simulation(CELLS), []
    once(sim, pushing(sim, 10), lambda: jams.append(sim.inject("jam", "east", PUSHER)))
    with pytest.raises(telecube.Fault, match=r"step 1 of 2.*0,0,1 east: stalled.*resume=True"):
        run_plan(SLIDE, sim, journal=journal)
    assert_still_and_whole(sim)
    with pytest.raises(telecube.Error, match="resume=True"):
        run_plan(SLIDE, sim, journal=journal)
    with pytest.raises(ValueError, match="another plan"):
        run_plan(
            dataclasses.replace(SLIDE, steps=SLIDE.steps[:2]), sim, journal=journal, resume=True
        )
    with pytest.raises(telecube.Error, match="same robot"):
        run_plan(SLIDE, Simulation(CELLS, seed=1), journal=journal, resume=True)
    jams[0].clear()
    assert run_plan(SLIDE, sim, journal=journal, resume=True).reached_goal
    assert_slid(sim)


MOMENTS = {
    "homing": lambda sim: lambda: sim.arm("south", (1, 1, 0)).position_mm > 3,
    "heating": lambda sim: lambda: sim.arm("down", PUSHER).heating,
    "early": lambda sim: pushing(sim, 8),
    "halfway": lambda sim: pushing(sim, 18),
    "late": lambda sim: pushing(sim, 30),
    "latching": lambda sim: lambda: sim.time_s > 30 and sim.arm("up", FOOT).position_mm > 1.8,
}


@slow
@pytest.mark.parametrize(
    ("moment", "at"),
    [
        ("homing", (1, 1, 0)),
        ("heating", PUSHER),
        ("early", PUSHER),
        ("halfway", PUSHER),
        ("late", (1, 0, 1)),
        ("late", (0, 0, 0)),
        ("latching", FOOT),
    ],
)
def test_a_reboot_is_made_good(journal, moment, at):
    sim = Simulation(CELLS)
    once(sim, MOMENTS[moment](sim), lambda: sim.inject("reboot", at=at))
    with pytest.raises(telecube.Error, match="resume=True"):
        run_plan(SLIDE, sim, journal=journal)
    assert_still_and_whole(sim)
    assert run_plan(SLIDE, sim, journal=journal, resume=True).reached_goal
    assert_slid(sim)


@slow
def test_a_relay_that_reboots_is_named_and_not_those_that_lost_the_host(journal):
    sim = Simulation(CELLS)
    once(sim, pushing(sim, 10), lambda: sim.inject("reboot", at=(0, 1, 0)))
    with pytest.raises(telecube.Fault, match="0,1,0 rebooted"):
        run_plan(SLIDE, sim, journal=journal)


@slow
def test_a_driving_link_that_stays_dark_is_gone_round(journal):
    sim = Simulation(CELLS)
    once(sim, pushing(sim, 10), lambda: sim.inject("ir_blocked", "east", PUSHER))
    with pytest.raises(telecube.Fault, match="silent"):
        run_plan(SLIDE, sim, journal=journal)
    assert_still_and_whole(sim)
    assert run_plan(SLIDE, sim, journal=journal, resume=True).reached_goal
    assert_slid(sim)


@slow
def test_after_ctrl_c_the_journal_outlasts_a_power_cut(journal):
    def interrupt():
        raise KeyboardInterrupt

    sim = Simulation(CELLS)
    once(sim, pushing(sim, 12), interrupt)
    with pytest.raises(KeyboardInterrupt):
        run_plan(SLIDE, sim, journal=journal)
    assert_still_and_whole(sim)
    for cell in CELLS:
        sim.inject("brownout", at=cell)
    sim.run(2)
    assert run_plan(SLIDE, sim, journal=journal, resume=True).reached_goal
    assert_slid(sim)


@slow
@pytest.mark.parametrize("moment", ["heating", "halfway", "latching"])
def test_a_power_cut_is_made_good_and_so_is_another_during_the_recovery(journal, moment):
    sim = Simulation(CELLS)

    def cut():
        for cell in CELLS:
            sim.inject("brownout", at=cell)

    once(sim, MOMENTS[moment](sim), cut)
    with pytest.raises(telecube.Error, match="rebooted"):
        run_plan(SLIDE, sim, journal=journal)
    again_s = sim.time_s + 9
    once(sim, lambda: sim.time_s > again_s, cut)
    with pytest.raises(telecube.Error, match="rebooted") as second:
        run_plan(SLIDE, sim, journal=journal, resume=True)
    assert second.value.advice == "Run it again with resume=True."
    assert_still_and_whole(sim)
    assert run_plan(SLIDE, sim, journal=journal, resume=True).reached_goal
    assert_slid(sim)


@slow
@pytest.mark.parametrize("restart", [False, True])
def test_a_run_starts_from_the_long_links_that_the_last_one_left(restart):
    sim = Simulation(CELLS)
    assert run_plan(dataclasses.replace(SLIDE, steps=SLIDE.steps[:1]), sim).reached_goal
    (stage,) = list(replay(SLIDE))[:1]
    rest = Plan(stage.after, tuple(sorted(stage.links_after_release)), SLIDE.steps[1:])
    for cell in CELLS * restart:
        sim.inject("reboot", at=cell)
    sim.run(2)
    assert run_plan(rest, sim).reached_goal
    assert_slid(sim)
    assert restart or run_plan(rest, "sim://").reached_goal


@slow
def test_nothing_is_released_on_a_latch_that_failed():
    sim = Simulation(CELLS, plant={"latch.misalignment_mm": 0.01})
    with pytest.raises(telecube.Fault, match="step 2") as fault:
        run_plan(SLIDE, sim)
    assert fault.value.code == "not_latched"
    assert sim.arm("down", PUSHER).peak_wire_c < 23
    assert_still_and_whole(sim)


@slow
def test_a_weak_supply_heats_one_joint_at_a_time():
    spec = {"supply.max_current_a": 1.0}
    sim = Simulation(CELLS, spec=spec)
    assert run_plan(SLIDE, sim, spec=spec).reached_goal
    assert 0.6 <= sim.peak_supply_a <= 1.0


@slow
@pytest.mark.parametrize("friction_a", [0.011, 0.021])
def test_motors_need_not_match_their_spec(friction_a):
    sim = Simulation(CELLS, plant={"motor.no_load_current_a": friction_a, "arm.start_mm": 5})
    run_plan(SLIDE, sim)
    assert_slid(sim)


@slow
def test_neighbours_that_the_plan_does_not_link_are_parted_first():
    steps = (dataclasses.replace(SLIDE.steps[0], release=((3, 9),)), *SLIDE.steps[1:])
    sim = Simulation(CELLS)
    run_plan(Plan(CELLS, tuple(link for link in LINKS if link != (2, 8)), steps), sim)
    assert_slid(sim)


@slow
def test_the_command_runs_a_planned_roll(cli):
    make_plan("4x2x2", "2x2x4", max_joint=1)[0].save("tower.json")
    outcome = cli("run", "tower.json", "--port", "sim://", "--json")
    assert outcome.status == 0 and outcome.json["reached_goal"]
    assert 0.9 < outcome.json["worst_joint"] <= 1
    assert 0.1 < outcome.json["worst_misalignment_mm"] < 2


@slow
@pytest.mark.parametrize(("current", "cooling"), [(0.87, 1.2), (1.13, 0.8)])
def test_the_tower_is_built_with_wires_at_their_tolerances(current, cooling):
    plan = make_plan("4x2x2", "2x2x4")[0]
    wires = {"wire.current_a": 1.05 * current, "wire.cooling_w_m2k": 120 * cooling}
    sim = Simulation("4x2x2", plant=wires)
    assert run_plan(plan, sim).reached_goal
    arms = [arm for node in sim._rig.nodes.values() for arm in node.plant.arms]
    assert 78 < max(arm.peak_wire_c for arm in arms) < 150


def test_the_command_refuses_before_anything_moves(cli):
    SLIDE.save("slide.json")
    dataclasses.replace(SLIDE, steps=SLIDE.steps[1:]).save("broken.json")
    with open("odd.json", "w") as file:
        file.write('{"format": "telecube-journal/1", "plan": 1, "ids": 2}')
    for args, status, words in (
        (("slide.json", "-p", "sim://2x1x1"), 1, "it has 2 modules, not 10"),
        (("slide.json", "-p", "sim://5x2x1"), 1, "no module is at 0,0,1"),
        (("broken.json", "-p", "sim://"), 1, "breaks rule"),
        (("slide.json", "-p", "sim://", "--resume"), 2, "telecube sim"),
        (("slide.json", "-p", "loop://", "--resume"), 2, "no run to resume"),
        (("slide.json", "-p", "loop://", "--resume", "--journal", "odd.json"), 2, "not a journal"),
    ):
        outcome = cli("run", *args)
        assert outcome.status == status and words in outcome.err


@slow
def test_a_second_run_starts_where_the_first_ended():
    up, _ = make_plan("4x2x2", "2x2x4")
    down, _ = make_plan("2x2x4", "2x4x2")
    sim = Simulation(up.modules)
    with telecube.connect(sim) as cube:
        assert run_plan(up, cube).reached_goal
        assert run_plan(down, cube).reached_goal
    assert not sim.mishaps


@slow
def test_the_cable_may_be_in_a_module_that_moves(monkeypatch):
    cells = [(x - 1, y - 1, z - 1) for x, y, z in reversed(CELLS)]
    monkeypatch.setattr("telecube.sim.simulation._cells", lambda shape: cells)
    sim = Simulation(CELLS)
    assert run_plan(SLIDE, sim).reached_goal
    assert sim.latched("down") == (1, 0, -1)
