"""A board gives no truth, so the hard stop is the ruler and the rail's current is the witness."""

import time

import pytest

import telecube
from telecube._client import motion
from telecube._client.module import handle_of
from telecube._client.telemetry import Watch

TOLERANCE_MM = 0.05
LOW_FORCE_N = 8


def gentle_mm_s(cube, most_mm_s):
    """A heavy rotor would wedge its arm in the stop."""
    return min(most_mm_s, cube.settings["arm.homing_speed_mm_s"])


def stop_reads_mm(cube, face):
    """Where the module thinks an arm is, once it has been drawn against its stop."""
    arrived = motion.nudge(handle_of(cube), {face: -2}, gentle_mm_s(cube, 1), LOW_FORCE_N)
    assert not arrived, "it met no stop"
    return cube.status().faces[face].position_mm


def motors_a(cube):
    cube.sleep(0.1)
    with Watch(handle_of(cube), ["motor_current"]) as watch:
        cube.sleep(0.1)
    return watch.samples().values["motor_current"].mean()


@pytest.mark.short
def test_homing_finds_the_stop(cube, free):
    face = free[0]
    cube.home(face)
    cube.move(**{face: 0.3})
    assert stop_reads_mm(cube, face) == pytest.approx(0, abs=TOLERANCE_MM)


def test_arms_arrive_and_lose_no_count(cube, homed):
    for turn, goal_mm in enumerate((4, 0.5, 2.25, 2.1, 0.8)):
        goals = {face: goal_mm + (i + turn) % 3 * 0.3 for i, face in enumerate(homed)}
        cube.move(**goals)
        faces = cube.status().faces
        reached = {face: faces[face].position_mm for face in homed}
        assert reached == pytest.approx(goals, abs=TOLERANCE_MM)
    for face in homed:
        assert stop_reads_mm(cube, face) == pytest.approx(0, abs=TOLERANCE_MM), face


def test_a_move_does_not_overshoot_and_draws_nothing_after(cube, homed):
    face = homed[0]
    idle_a = motors_a(cube)
    with Watch(handle_of(cube), [f"{face}.position", "motor_current"], every=4) as watch:
        cube.move(**{face: 3})
        cube.sleep(0.1)
    motor_mm, amps = watch.samples().values.values()
    # The scope shows the motor, which going out leads the arm by the backlash.
    assert motor_mm.max() - cube.settings["arm.backlash_mm"] == pytest.approx(3, abs=TOLERANCE_MM)
    if cube.status().current_sense:
        assert amps.max() > idle_a + 0.004
        assert motors_a(cube) < idle_a + 0.002


def test_a_stall_cuts_the_motor_and_stays_until_cleared(cube, homed):
    face = homed[0]
    cube.move(**{face: 1})
    handle_of(cube).place(face, 4, went_outward=True)  # the stop comes 3 mm sooner than expected
    try:
        with (
            Watch(handle_of(cube), [f"{face}.position", f"{face}.voltage"], every=2) as watch,
            pytest.raises(telecube.Fault) as stall,
        ):
            cube.move(**{face: 0}, speed_mm_s=gentle_mm_s(cube, 2), force_n=LOW_FORCE_N)
        assert (stall.value.code, stall.value.face) == ("stall", face)
        assert stall.value.value == pytest.approx(3, abs=TOLERANCE_MM)
        numbers, values, _ = watch.samples()
        position_mm, volts = values.values()
        met = numbers[position_mm < position_mm.min() + 0.01][0]
        assert 0 < (numbers[volts != 0][-1] - met) * watch.period_s < 0.25
        with pytest.raises(telecube.Fault, match="stall"):
            cube.move(**{face: 4})
    finally:
        cube.clear()
        handle_of(cube).place(face, None)
    cube.home(face)


def test_the_watchdog_stops_an_arm_when_the_host_falls_silent(cube, homed, connect):
    face, speed_mm_s = homed[0], 1
    timeout_s = cube.settings["host.timeout_s"]
    cube.jog(face, speed_mm_s)
    cube.sleep(0.3)
    before_mm = cube.status().faces[face].position_mm
    handle_of(cube).link.closed = "cut"  # with no goodbye, as when the program is killed
    handle_of(cube).link.port.close()
    time.sleep(timeout_s + 1.5)
    again = connect()
    status = again.status()
    assert status.fault == "host_lost"
    assert 0 < status.faces[face].position_mm - before_mm < speed_mm_s * (timeout_s + 0.3)
    again.clear()
