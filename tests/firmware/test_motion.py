import itertools
import random

import pytest

import telecube
from telecube.sim import Simulation
from telecube_shared.faces import FACES

LOADS_N = dict(zip(FACES, (12, -12, 6, -6, 0, 12), strict=True))
EVERY = list(itertools.product((8, 10), (0.8, 1.2), (0.8, 1.2), (0.8, 1.2), (1, 2)))
# Here 12 N takes 7.0 of the 8 V when cold, and 8.1 V when warm and at a hall edge.
TOO_WEAK = [(8, 1.2, 1.2, inertia, 2) for inertia in (0.8, 1.2)]
CORNERS = [each for each in EVERY if each not in TOO_WEAK]


def corner(volts, resistance, friction, inertia, starts, seed=0):
    plant = {
        "supply.voltage_v": volts,
        "motor.resistance_ohm": 79.3 * resistance,
        "motor.no_load_current_a": 0.016 * friction,
        "motor.inertia_kg_m2": 6e-10 * inertia,
        "arm.start_mm": 1,
    }
    return Simulation(seed=seed, spec={"screw.starts": starts}, plant=plant)


def corners():
    """Every fifth is quick; the slow run has the rest."""
    return [
        pytest.param(*c, marks=[pytest.mark.slow] if i % 5 else []) for i, c in enumerate(CORNERS)
    ]


@pytest.mark.parametrize(("volts", "resistance", "friction", "inertia", "starts"), corners())
def test_accuracy_and_time_at_a_corner(
    volts, resistance, friction, inertia, starts, full_voltage_s
):
    sim = corner(volts, resistance, friction, inertia, starts)
    reach = {face: [] for face in FACES}
    with telecube.connect(sim) as cube:
        cube.home()
        for face, load_n in LOADS_N.items():
            sim.arm(face).load_n = load_n
        sim.every(0.002, lambda: [reach[f].append(sim.arm(f).position_mm) for f in FACES])
        for target_mm, way in ((31, 1), (29.5, -1), (29.55, 1), (28, -1)):
            for seen in reach.values():
                seen.clear()
            start_s = sim.time_s
            cube.move(**dict.fromkeys(FACES, target_mm))
            if target_mm == 31:
                best_s = full_voltage_s(31, 12, volts, 79.3 * resistance, 0.016 * friction, starts)
                assert 0.999 < (sim.time_s - start_s) / best_s < 1.03  # it may end an edge short
                rows = zip(*reach.values(), strict=True)
                assert max(max(row) - min(row) for row in rows) < 0.2
            sim.run(0.1)
            for face in FACES:
                assert sim.arm(face).position_mm == pytest.approx(target_mm, abs=0.03 * starts)
                assert max(way * (mm - target_mm) for mm in reach[face]) < 0.03 * starts


@pytest.mark.slow
@pytest.mark.parametrize("parts", TOO_WEAK)
def test_a_motor_too_weak_for_its_load_arrives_or_says_that_it_stalled(parts):
    sim = corner(*parts)
    with telecube.connect(sim) as cube:
        cube.home("up")
        sim.arm("up").load_n = 12
        with pytest.raises(telecube.Fault, match="up: stalled"):
            for target_mm in (30, *(30 + i / 10 for i in range(1, 40))):
                cube.move(up=target_mm)
                assert sim.arm("up").position_mm == pytest.approx(target_mm, abs=0.06)
            sim.arm("up").load_n = 15  # this takes 8.3 V even when cold
            cube.move(up=35)


@pytest.mark.parametrize("load_n", [0, -12])
def test_a_light_move_uses_the_full_voltage(sim, cube, load_n, full_voltage_s):
    sim.arm("up").load_n = load_n
    start_s = sim.time_s
    cube.move(up=30)
    assert sim.time_s - start_s < 1.03 * full_voltage_s(30, load_n)


@pytest.mark.telecube(spec={"screw.starts": 2}, plant={"supply.voltage_v": 10, "arm.start_mm": 1})
def test_the_quickest_move_of_all_keeps_within_3_percent(sim, cube, full_voltage_s):
    sim.run(0.04)  # after the stall of homing, a move first waits for the motor to stand
    start_s = sim.time_s
    cube.move(up=30, down=30)
    assert sim.time_s - start_s < 1.03 * full_voltage_s(30, 0, 10, 79.3, 0.016, 2)


def test_unequal_arms_keep_to_their_shared_path_and_arrive_together(sim, cube, trace):
    sim.arm("up").load_n = 12
    path = trace(lambda: (sim.arm("up").position_mm, sim.arm("east").position_mm))
    cube.move(up=8, east=10)
    assert max(abs(up / 8 * 10 - east) for _, (up, east) in path) < 0.2


def test_speed_and_acceleration_are_limited(sim, cube, trace):
    cube.settings.update({"arm.acceleration_mm_s2": 20})
    speeds = trace(lambda: sim.arm("up").speed_mm_s, 0.05)
    cube.move(up=4, speed_mm_s=3)
    values = [speed for _, speed in speeds]
    assert max(values) == pytest.approx(3, abs=0.15)
    assert max(abs(b - a) for a, b in itertools.pairwise(values)) / 0.05 == pytest.approx(
        20, rel=0.2
    )


@pytest.mark.parametrize("count", [100, pytest.param(3000, marks=pytest.mark.slow)])
def test_short_moves_do_not_drift(sim, cube, count):
    dice = random.Random(1)
    sim.arm("up").load_n = 5
    for _ in range(count):
        target_mm = dice.uniform(0, 0.6)
        cube.move(up=target_mm)
        assert sim.arm("up").position_mm == pytest.approx(target_mm, abs=0.015)


def test_both_ends_of_the_stroke_can_be_reached(sim, cube):
    for target_mm in (36, 36, 0, 0):
        cube.move(up=target_mm)
        assert sim.arm("up").position_mm == pytest.approx(target_mm, abs=0.01)


def test_an_arm_at_rest_draws_no_current_and_holds_its_load(sim, cube):
    sim.arm("up").load_n = 12
    cube.move(up=2)
    sim.run(0.02)
    held_mm = sim.arm("up").position_mm
    for _ in range(20):
        assert not sim.arm("up").powered
        sim.run(0.1)
    assert sim.arm("up").position_mm == held_mm


def test_the_supply_voltage_is_compensated(sim, cube, trace):
    cube.move(up=10, speed_mm_s=2, wait=False)
    sim.run(1)
    speeds = trace(lambda: sim.arm("up").speed_mm_s)
    sim.inject("low_supply", volts=6.5)
    sim.run(0.03)
    speeds.clear()
    sim.run(0.1)
    assert speeds and all(abs(speed - 2) < 0.25 for _, speed in speeds)


def test_jog_changes_speed_reverses_and_stops(sim, cube):
    arm = sim.arm("up")
    for speed_mm_s in (1, 3, -2):
        cube.jog("up", speed_mm_s)
        sim.run(0.25)
        before_mm = arm.position_mm
        sim.run(0.25)
        assert (arm.position_mm - before_mm) * 4 == pytest.approx(speed_mm_s, rel=0.03)
    cube.jog("up", 0)
    cube.wait()
    assert not arm.powered
    assert cube.status().faces["up"].position_mm == pytest.approx(arm.position_mm, abs=0.01)


def test_a_jog_ends_at_the_end_of_the_stroke(sim, cube):
    cube.move(up=1)
    cube.jog("up", -3)
    cube.wait()
    assert sim.arm("up").position_mm == pytest.approx(0, abs=0.01)
    assert cube.status().faces["up"].fault is None


def test_the_slowest_speed_does_not_lock_the_driver(sim, cube):
    cube.move(up=0.2, speed_mm_s=0.05)
    assert sim.arm("up").position_mm == pytest.approx(0.2, abs=0.01)


def test_a_new_move_takes_over_and_the_rest_of_the_old_one_arrives(sim, cube):
    cube.move(up=8, east=8, wait=False)
    sim.run(0.5)
    cube.move(up=1)
    assert sim.arm("up").position_mm == pytest.approx(1, abs=0.01)
    cube.wait()
    assert sim.arm("east").position_mm == pytest.approx(8, abs=0.01)
    assert not sim.arm("east").powered


def test_stop_ends_a_move_and_keeps_the_position(sim, cube, anything_on):
    sim.every(1, cube.stop)
    with pytest.raises(telecube.Fault, match="up: was stopped") as caught:
        cube.move(up=30)
    assert caught.value.code == "stopped"
    assert not anything_on()
    sim.run(0.1)
    assert cube.status().faces["up"].position_mm == pytest.approx(
        sim.arm("up").position_mm, abs=0.01
    )


def test_the_load_is_estimated(sim, cube):
    sim.arm("up").load_n = 8
    cube.move(up=3)
    assert cube.status().faces["up"].force_n == pytest.approx(8, abs=0.5)


def test_the_loop_works_at_2_khz(sim, fresh, full_voltage_s):
    fresh.settings["loop_hz"] = 2000
    fresh.settings.save()
    fresh.reboot()
    fresh.home("up")
    sim.arm("up").load_n = 12
    start_s = sim.time_s
    fresh.move(up=10)
    assert sim._rig.node((0, 0, 0)).plant.step_s == 0.0005
    assert sim.time_s - start_s < 1.03 * full_voltage_s(10, 12)
    assert sim.arm("up").position_mm == pytest.approx(10, abs=0.01)
