import pytest

import telecube
from telecube.sim import Simulation
from telecube_shared.faces import FACES


@pytest.mark.parametrize("plant", [{}, {"arm.start_mm": 0}, {"arm.start_mm": 36}])
def test_homing_finds_zero_from_anywhere(plant):
    sim = Simulation(seed=5, plant=plant)
    with telecube.connect(sim) as cube:
        cube.home("up", "east")
        faces = cube.status().faces
    for face in FACES:
        assert faces[face].homed == (face in ("up", "east"))
    assert sim.arm("up").position_mm == pytest.approx(0, abs=0.003)
    assert faces["up"].position_mm == 0


@pytest.mark.parametrize(("stop_n_mm", "ohms"), [(500, 63.5), (500, 79.3), (400, 95.1)])
def test_zero_is_where_the_arm_touches_a_stop_that_is_softer_than_its_setting(stop_n_mm, ohms):
    """The arm presses it in by 0.025 mm or more, of which the setting accounts for 0.014."""
    plant = {"arm.start_mm": 0.5, "arm.stop_n_mm": stop_n_mm, "motor.resistance_ohm": ohms}
    sim = Simulation(plant=plant)
    with telecube.connect(sim) as cube:
        cube.home("up")
    # It looks at the load every 0.01 mm, and the estimate lags by some more.
    assert sim.arm("up").position_mm == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("load_n", [12, 6, -6, -9])
def test_homing_under_load(sim, fresh, load_n):
    """The load presses the stop in too, by 1 µm for each newton."""
    sim.arm("up").load_n = load_n
    fresh.home("up")
    fresh.move(up=1)
    assert sim.arm("up").position_mm == pytest.approx(1 - load_n / 1000, abs=0.01)


@pytest.mark.parametrize("share", [0.6, 0.8, 1.2, 1.6])
def test_the_resistance_is_measured_so_that_forces_hold(share):
    sim = Simulation(plant={"motor.resistance_ohm": 79.3 * share, "arm.start_mm": 1})
    arm = sim.arm("up")
    pushes = []
    sim.every(0.001, lambda: pushes.append(arm._parts.push_n))

    def lasting_n():
        """Beyond the first 30 ms against a stop."""
        return max(min(pushes[i : i + 30]) for i in range(len(pushes) - 30))

    with telecube.connect(sim) as cube:
        cube.home()
        assert cube.status().faces["up"].resistance_ohm == pytest.approx(79.3 * share, rel=0.05)
        assert lasting_n() < 12.5
        cube.move(up=10, wait=False)
        sim.run(0.3)
        sim.inject("jam", face="up")
        sim.run(0.3)
    amps = 0.907 * min(0.016 + 20 * 3.3634e-3, 9 / (79.3 * share))  # the torque at a hall edge
    assert (amps - 0.016) / 3.3634e-3 * 0.9 < lasting_n() < 25


@pytest.mark.parametrize(
    ("kind", "options", "code"),
    [
        ("no_stop", {}, "no_stop"),
        ("springy_stop", {"n_per_mm": 20}, "springy_stop"),
        ("springy_stop", {"n_per_mm": 100}, "springy_stop"),
        ("jam", {}, "stall"),
        ("hall_stuck", {}, "hall"),
        ("motor_reversed", {}, "runaway"),
        ("hall_swapped", {}, "runaway"),
        ("hall_inverted", {}, "hall"),
        ("driver_fault", {}, "driver"),
    ],
)
def test_a_failure_leaves_that_arm_unhomed_and_homes_the_others(sim, fresh, kind, options, code):
    sim.inject(kind, face="up", **options)
    with pytest.raises(telecube.Fault, match=r"^up: ") as caught:
        fresh.home("up", "east")
    assert caught.value.code == code
    faces = fresh.status().faces
    assert not faces["up"].homed
    assert faces["east"].homed
    assert not sim.arm("up").powered
    if "stop" not in kind:
        assert abs(sim.arm("up").position_mm - 1) < 0.2


def test_a_load_beyond_the_homing_force_is_not_taken_for_the_stop(sim, fresh):
    sim.arm("up").load_n = -13
    with pytest.raises(telecube.Fault, match="could not home"):
        fresh.home("up")
    assert not fresh.status().faces["up"].homed


def test_settings_correct_the_wiring(sim, fresh):
    sim.inject("motor_reversed", face="up")
    sim.inject("hall_swapped", face="down")
    sim.inject("hall_inverted", face="east", line=1)
    sim.run(0.01)
    fresh.settings.update({"up.motor_reversed": 1, "down.hall_reversed": 1, "east.hall_invert": 2})
    fresh.home()
    fresh.move(up=2, down=2, east=2)
    for face in ("up", "down", "east"):
        assert sim.arm(face).position_mm == pytest.approx(2, abs=0.01)


def test_a_face_that_is_not_fitted_is_left_out(sim, fresh):
    sim.inject("not_fitted", face="down")
    fresh.settings["down.fitted"] = 0
    fresh.home()
    assert [face.homed for face in fresh.status().faces.values()] == [True] * 5 + [False]
    with pytest.raises(telecube.Fault, match="down: is not fitted"):
        fresh.home("down")
