"""Commands that come while an arm moves."""

import random
import threading

import pytest
import ruckig

import telecube
from telecube import programs
from telecube.sim import Simulation


def parts(share, friction=None):
    """Resistance, friction and inertia all off by this much."""
    plant = {
        "motor.resistance_ohm": 79.3 * share,
        "motor.no_load_current_a": 0.016 * (friction or share),
        "motor.inertia_kg_m2": 6e-10 * share,
    }
    return pytest.mark.telecube(plant=plant)


OFF = pytest.mark.parametrize(
    "load_n", [pytest.param(0, marks=parts(0.8)), pytest.param(12, marks=parts(1.2))]
)


@pytest.fixture
def cube(fresh):
    fresh.home("up", "down")
    return fresh


def repeat(sim, command, rate_hz, seconds):
    start_s = sim.time_s
    for count in range(1, round(seconds * rate_hz) + 1):
        command()
        sim.run(max(0, start_s + count / rate_hz - sim.time_s))


def once(sim, seconds, action):
    timer = sim.every(seconds, lambda: (timer.cancel(), action()))


@OFF
def test_a_reversed_jog_that_is_repeated_goes_the_new_way(sim, cube, load_n):
    arm = sim.arm("up")
    arm.load_n = load_n
    cube.move(up=5)
    cube.jog("up", 2)
    sim.run(0.2)
    start_mm = arm.position_mm
    repeat(sim, lambda: cube.jog("up", -2), 50, 2)
    assert arm.position_mm - start_mm == pytest.approx(-4, rel=0.03)
    assert arm._parts.peak_reversal_mm_s == 0


@OFF
@pytest.mark.parametrize("kind", ["move", "jog", "steer"])
@pytest.mark.parametrize(
    "rate_hz", [50, *(pytest.param(hz, marks=pytest.mark.slow) for hz in (1, 10, 500))]
)
def test_a_command_goes_as_far_however_often_it_is_sent(sim, cube, load_n, kind, rate_hz):
    def send(face):
        if kind == "jog":
            cube.jog(face, 2)
        elif kind == "steer":
            cube.steer(**{face: 30})
        else:
            cube.move(wait=False, **{face: 30})

    sim.arm("up").load_n = sim.arm("down").load_n = load_n
    send("down")
    repeat(sim, lambda: send("up"), rate_hz, 2)
    print(f"apart {abs(sim.arm('up').position_mm / sim.arm('down').position_mm - 1):.2%}")
    assert sim.arm("down").position_mm > 3.8
    assert sim.arm("up").position_mm == pytest.approx(sim.arm("down").position_mm, rel=0.03)


@pytest.mark.parametrize("speeds", [[2], [0.05], [3, -3], [0.3, -0.3], [2, 0]], ids=str)
@pytest.mark.parametrize("rate_hz", [20, 200])
def test_a_jam_is_caught_under_a_stream_of_jogs(sim, cube, trace, speeds, rate_hz):
    arm = sim.arm("up")
    cube.move(up=1)
    sim.inject("jam", face="up")
    pushing = trace(lambda: arm.powered and arm.thrust_n > 0)
    start_s = sim.time_s

    def jog():
        cube.jog("up", speeds[int((sim.time_s - start_s) * 10) % len(speeds)])

    with pytest.raises(telecube.Fault, match="up: stalled"):
        repeat(sim, jog, rate_hz, 3)
    print(f"pushed for {0.002 * sum(on for _, on in pushing):.3f} s")
    assert 0.002 * sum(on for _, on in pushing) < 0.25


@OFF
def test_a_blocked_arm_lets_go_when_its_goal_turns_round(sim, cube, trace, load_n):
    arm = sim.arm("up")
    arm.load_n = load_n
    cube.move(up=30, wait=False)
    sim.run(0.3)
    jam = sim.inject("jam", face="up")
    sim.run(0.03)
    cube.move(up=0.2, wait=False)
    sim.run(0.05)
    jammed_mm, places = arm.position_mm, trace(lambda: arm.position_mm)
    jam.clear()
    cube.wait()
    assert max(mm for _, mm in places) < jammed_mm + 0.005


def test_goals_just_beyond_a_jam_do_not_hide_it(sim, cube):
    cube.move(up=5)
    sim.inject("jam", face="up")
    with pytest.raises(telecube.Fault, match="stalled"):
        cube.move(up=5.02)


def test_an_arm_that_sits_on_its_stop_does_not_push_again_for_each_goal(sim, cube, trace):
    cube.move(up=0.02)
    sim.inject("jam", face="up")  # as a stop that is a little off would be
    powered = trace(lambda: sim.arm("up").powered)
    repeat(sim, lambda: cube.steer(up=0), 50, 2)
    assert 0.1 < 0.002 * sum(on for _, on in powered) < 0.25
    assert cube.status().fault is None


def test_stopping_between_pushes_does_not_hide_a_jam(sim, cube):
    cube.move(up=1)
    sim.inject("jam", face="up")
    with pytest.raises(telecube.Fault, match="up: stalled"):
        repeat(sim, lambda: (cube.stop(), cube.jog("up", 3)), 15, 0.5)


@pytest.mark.parametrize("after_s", [0.095, 0.101, 0.107, 0.113])
def test_an_arm_stopped_just_short_of_a_stall_moves_once_it_is_free(sim, cube, after_s):
    cube.move(up=30, wait=False)
    sim.run(0.2)
    jam = sim.inject("jam", face="up")
    sim.run(after_s)
    cube.stop()
    cube.clear()
    jam.clear()
    cube.move(up=0)
    assert sim.arm("up").position_mm == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("after_ms", range(100, 108, 2))
@pytest.mark.parametrize(("rest_s", "then"), [(0, "home"), (2, "press on")])
def test_most_of_a_stall_is_not_held_against_a_later_order(sim, cube, after_ms, rest_s, then):
    cube.move(up=30, wait=False)
    sim.run(0.2)
    jam = sim.inject("jam", face="up")
    sim.run(after_ms / 1000)
    cube.stop()
    cube.clear()
    sim.run(rest_s)
    if then == "home":
        jam.clear()
        cube.home("up")
        assert sim.arm("up").position_mm == pytest.approx(0, abs=0.02)
    else:
        cube.move(up=30, wait=False)
        sim.run(0.08)
        assert sim.arm("up").powered


@pytest.mark.parametrize("after_s", [0.01, 0.015, 0.02])
def test_a_goal_within_the_backlash_of_a_motor_that_has_just_set_off(sim, cube, after_s):
    cube.move(up=2)
    goal_mm = sim.arm("up").position_mm + 0.014
    cube.jog("up", -0.3)
    sim.run(after_s)
    cube.move(up=goal_mm)
    assert sim.arm("up").position_mm == pytest.approx(goal_mm, abs=0.007)


def test_a_repeated_move_still_misses_its_deadline(sim, cube):
    cube.settings["arm.force_limit_n"] = 40
    arm = sim.arm("up")  # a steady load would stall the motor where its torque dips
    sim.every(0.001, lambda: setattr(arm, "load_n", min(40, 15 + 90 * max(0, arm.speed_mm_s))))
    with pytest.raises(telecube.Fault, match="took too long"):
        repeat(sim, lambda: cube.move(up=30, wait=False), 10, 30)


def test_a_repeated_release_does_not_outlast_its_limit(sim, fresh):
    fresh.settings["latch.max_hold_s"] = 2
    with pytest.raises(telecube.Fault, match="came back on"):
        for _ in range(40):
            with fresh.released("east"):
                for _ in range(8):
                    fresh._handle.command(14, b"\x01\x00\x00\x00\x00", [0])  # RELEASE, again
                    sim.run(0.5)


def test_homing_that_is_asked_for_again_and_again_ends(sim, fresh):
    for _ in range(60):
        fresh._handle.command(9, b"\x10", [4])  # HOME
        sim.run(0.05)
        if fresh.status().faces["up"].homed:
            break
    assert fresh.status().faces["up"].homed


@pytest.mark.parametrize("how", ["move", "wait"])
@pytest.mark.parametrize("code", ["stopped", "replaced"])
def test_a_command_that_another_ends_says_which(sim, cube, how, code):
    once(sim, 0.3, cube.stop if code == "stopped" else lambda: cube.move(up=0.5))
    with pytest.raises(telecube.Fault, match=f"^up: was {code}") as caught:
        cube.move(up=30, wait=how == "move")
        cube.wait()
    assert (caught.value.code, caught.value.face) == (code, "up")


@pytest.mark.parametrize("code", ["stopped", "replaced"])
def test_the_same_from_a_second_thread(sim, serve_here, code):
    from telecube.sim import serve

    with serve_here(sim, serve.open_endpoint(), 2) as port, telecube.connect(port) as cube:
        cube.home("up")
        other = threading.Timer(0.2, cube.stop if code == "stopped" else lambda: cube.move(up=0.5))
        other.start()
        with pytest.raises(telecube.Fault) as caught:
            cube.move(up=30)
        other.join()
    assert caught.value.code == code


def test_a_stop_of_ones_own_leaves_nothing_to_wait_for(sim, cube):
    cube.jog("up", 2)
    cube.stop()
    cube.wait()
    assert not sim.arm("up").powered


def test_each_command_has_its_own_outcome_beside_a_rule(sim, cube, tmp_path):
    (tmp_path / "late.py").write_text(
        "async def main(cube):\n"
        "    await cube.sleep(1)\n"
        "    cube.jog('up', 2)\n"
        "    cube.jog('down', 0)\n"
    )
    programs.start_rule(cube, tmp_path / "late.py")
    cube.move(up=0.5, wait=False)
    once(sim, 0.6, lambda: sim.inject("jam", face="up"))
    with pytest.raises(telecube.Fault, match="down: was replaced"):
        cube.move(down=30)
    sim.run(0.5)
    cube.wait()  # the host's move had arrived before the rule's jog met the jam
    assert cube.status().faces["up"].fault == "stall"


@OFF
@pytest.mark.parametrize("short_mm", [0.05, 0.006])
def test_an_arm_with_almost_no_way_to_go_arrives_too(sim, cube, load_n, short_mm):
    sim.arm("down").load_n = load_n
    cube.move(up=35 if short_mm > 0.01 else 8, down=short_mm)
    assert sim.arm("down").position_mm == pytest.approx(short_mm, abs=0.01)


@pytest.mark.parametrize("speed_mm_s", [1e-16, -1e-4, 0.02])
def test_a_jog_may_be_as_slow_as_it_likes(sim, cube, speed_mm_s):
    cube.move(up=1)
    cube.jog("up", 3)
    sim.run(0.1)
    cube.jog("up", speed_mm_s)
    sim.run(0.1)
    start_mm = sim.arm("up").position_mm
    sim.run(2)
    assert sim.arm("up").position_mm - start_mm == pytest.approx(2 * speed_mm_s, abs=0.006)
    assert cube.status().messages == []


# No sensor tells friction from force. A fifth of the friction is worth 0.95 N, and at a hall edge
# the motor lacks 9 % of the torque that 5 N and the friction take, which is 0.88 N more.
FORCES = pytest.mark.parametrize(
    ("force_n", "within_n"),
    [
        *(pytest.param(10, 2.5, marks=parts(share)) for share in (0.8, 1.2)),
        *(pytest.param(5, 1.25, marks=parts(share, friction=1)) for share in (0.8, 1.2)),
        *(pytest.param(5, 0.95 + 0.88, marks=parts(share)) for share in (0.8, 1.2)),
    ],
)


@FORCES
def test_the_force_is_right_while_an_arm_is_blocked(sim, cube, force_n, within_n):
    cube.move(up=20, force_n=force_n, wait=False)
    sim.run(0.3)
    sim.inject("jam", face="up")
    sim.run(0.07)
    thrust_n = sim.arm("up").thrust_n
    assert cube.status().faces["up"].force_n == pytest.approx(thrust_n, abs=within_n)
    sim.run(0.2)
    assert cube.status().faces["up"].force_n == pytest.approx(thrust_n, abs=within_n)


def test_a_later_command_brings_its_own_force_and_speed(sim, cube, trace):
    cube.move(up=30, force_n=3, speed_mm_s=1, wait=False)
    sim.run(0.2)
    cube.steer(up=30)
    sim.arm("up").load_n = 8
    sim.run(0.3)
    assert sim.arm("up").speed_mm_s > 3


def test_an_arm_beyond_a_shortened_stroke_does_not_jog_backward(sim, cube):
    cube.move(up=7)
    cube.settings["arm.stroke_mm"] = 5
    cube.jog("up", 2)
    cube.wait()
    assert sim.arm("up").position_mm == pytest.approx(7, abs=0.01)
    cube.move(up=5)
    assert sim.arm("up").position_mm == pytest.approx(5, abs=0.01)


def test_a_resistance_that_is_set_after_homing_is_used(cube):
    cube.settings["up.resistance_ohm"] = 60
    assert cube.status().faces["up"].resistance_ohm == pytest.approx(60, rel=0.03)


def quickest_s(start_mm, speed_mm_s, acceleration_mm_s2, goal_mm, out_mm_s, in_mm_s):
    asked = ruckig.InputParameter(1)
    asked.current_position, asked.target_position = [start_mm], [goal_mm]
    asked.current_velocity, asked.current_acceleration = [speed_mm_s], [acceleration_mm_s2]
    asked.max_velocity, asked.min_velocity = [out_mm_s], [-in_mm_s]
    asked.max_acceleration, asked.max_jerk = [150.6], [150.6 / 0.016]
    path = ruckig.Trajectory(1)
    ruckig.Ruckig(1).calculate(asked, path)
    return path.duration


def delays_s(seed, trials, top_mm_s):
    """How much later than the quickest path each new goal is reached, from a random state."""
    dice = random.Random(seed)
    ohms, friction, inertia = (dice.choice((0.8, 1.2)) for _ in range(3))
    plant = {
        "motor.resistance_ohm": 79.3 * ohms,
        "motor.no_load_current_a": 0.016 * friction,
        "motor.inertia_kg_m2": 6e-10 * inertia,
        "arm.start_mm": 0.5,
    }
    sim = Simulation(seed=seed, plant=plant, compiled=True)
    arm, away_s, goal_mm = sim.arm("up"), 0.0, 0.0

    def look():
        nonlocal away_s
        away_s = sim.time_s if abs(arm.position_mm - goal_mm) > 0.01 else away_s

    sim.every(0.001, look)
    with telecube.connect(sim) as cube:
        cube.home("up")
        cube.move(up=5)
        for _ in range(trials):
            arm.load_n = load_n = dice.uniform(0, 12)
            cube.jog("up", dice.uniform(-6, 6))
            sim.run(dice.uniform(0, 0.15))
            before_mm_s = arm.speed_mm_s
            sim.run(0.002)
            start_s, start_mm, speed_mm_s = sim.time_s, arm.position_mm, arm.speed_mm_s
            goal_mm = min(9, max(2, start_mm + dice.choice((0.1, 0.5, 3)) * dice.uniform(-1, 1)))
            most_mm_s = dice.choice((1.5, 3, 6.77))
            cube.move(up=goal_mm, speed_mm_s=most_mm_s)
            sim.run(0.03)
            assert arm.position_mm == pytest.approx(goal_mm, abs=0.01)
            out_mm_s, in_mm_s = (
                min(most_mm_s, top_mm_s(way * load_n, 79.3 * ohms, 0.016 * friction))
                for way in (1, -1)
            )
            rising = max(-150, min(150, (speed_mm_s - before_mm_s) / 0.002))
            best_s = quickest_s(start_mm, speed_mm_s, rising, goal_mm, out_mm_s, in_mm_s)
            yield max(0, away_s + 0.001 - start_s) - best_s, sim.time_s - 0.03 - start_s - best_s
    assert arm._parts.peak_reversal_mm_s == 0


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in range(1, 12))]
)
def test_a_new_goal_is_reached_within_60_ms_of_the_quickest_path(seed, full_voltage_s):
    def top_mm_s(load_n, ohms, friction_a):
        return 1 / full_voltage_s(1, load_n, 9, ohms, friction_a)

    reached_s, returned_s = map(max, zip(*delays_s(seed, 40, top_mm_s), strict=True))
    print(f"reached {reached_s:.3f} s later at worst; the call returned {returned_s:.3f} s later")
    assert max(reached_s, returned_s) < 0.06
