"""The resistance and the force limit, on motors whose PWM and heat would mislead a simple model."""

import pytest

import telecube
from telecube.design import check_design
from telecube.sim import Simulation


def arm_with(spec=None, **plant):
    plant = {key.replace("__", "."): value for key, value in plant.items()}
    sim = Simulation(seed=3, spec=spec, plant={"arm.start_mm": 0.3, **plant})
    return sim, sim.arm("up")


def on_a_jam(sim, cube, force_n):
    """The true force, and the one that the module reports."""
    cube.move(up=30, force_n=force_n, wait=False)
    sim.run(0.15)
    jam = sim.inject("jam", face="up")
    sim.run(0.08)
    forces_n = sim.arm("up").thrust_n, cube.status().faces["up"].force_n
    cube.stop()
    jam.clear()
    cube.clear()
    return forces_n


@pytest.mark.parametrize("lag_us", [3, 7.4, 15])
@pytest.mark.parametrize("homings", [2, pytest.param(20, marks=pytest.mark.slow)])
def test_the_force_holds_and_nothing_drifts_from_homing_to_homing(lag_us, homings):
    sim, _ = arm_with(motor__inductance_h=79.3e-6 * lag_us, driver__dead_time_s=750e-9)
    errors, forces_n = [], {20: [], 10: []}
    with telecube.connect(sim) as cube:
        for _ in range(homings):
            cube.home("up")
            ohms = cube.status().faces["up"].resistance_ohm
            assert ohms == pytest.approx(79.3, rel=0.05)
            errors.append(ohms / 79.3 - 1)
            for limit_n, found_n in forces_n.items():
                true_n, reported_n = on_a_jam(sim, cube, limit_n)
                assert true_n == pytest.approx(limit_n, rel=0.25)
                assert reported_n == pytest.approx(limit_n, rel=0.05)
                found_n.append(true_n)
    print(f"resistance {min(errors):+.1%} to {max(errors):+.1%}")
    for limit_n, found_n in forces_n.items():
        print(f"at a limit of {limit_n} N: {min(found_n):.1f} to {max(found_n):.1f} N")


@pytest.mark.parametrize("ambient_c", [-10, 55])
def test_the_resistance_is_given_as_at_22_c_and_used_as_it_is(ambient_c):
    sim, _ = arm_with(ambient_c=ambient_c)
    with telecube.connect(sim) as cube:
        cube.home("up")
        assert cube.status().faces["up"].resistance_ohm == pytest.approx(79.3, rel=0.05)
        assert on_a_jam(sim, cube, 10)[0] == pytest.approx(10, rel=0.25)


def test_the_force_limit_follows_the_winding_as_it_warms():
    """At 60 K above the air, copper would take over a quarter off a limit of 10 N."""
    spec = {"motor.housing_k_w": 400, "motor.housing_time_s": 20}
    sim, arm = arm_with(spec)
    with telecube.connect(sim) as cube:
        cube.home("up")
        arm.load_n = 12
        cube.move(up=18, speed_mm_s=1)
        arm.load_n = 0
        assert arm.winding_c > 82
        assert on_a_jam(sim, cube, 10)[0] == pytest.approx(10, rel=0.25)


@pytest.mark.parametrize("speed_mm_s", [0.5, 1.5, 3, 4.5, 6])
@pytest.mark.parametrize("load_n", [0, 8])
def test_the_dead_time_is_not_reported_as_force(speed_mm_s, load_n):
    """It takes up to 0.4 V, as 1.5 N would."""
    sim, arm = arm_with()
    with telecube.connect(sim) as cube:
        cube.home("up")
        arm.load_n = load_n
        cube.move(up=0.5 * speed_mm_s, speed_mm_s=speed_mm_s)
        assert cube.status().faces["up"].force_n == pytest.approx(load_n, abs=0.75)


def test_a_motor_beyond_the_current_sense_keeps_its_set_resistance():
    sim, _ = arm_with({"motor.resistance_ohm": 5, "motor.inertia_kg_m2": 6e-9})
    with telecube.connect(sim) as cube:
        cube.home("up")
        assert cube.status().faces["up"].resistance_ohm == 5


@pytest.mark.parametrize(
    "spec",
    [
        {},
        {"screw.starts": 2},
        {"arm.stop_n_mm": 4000},
        {"motor.resistance_ohm": 20, "motor.inertia_kg_m2": 6e-9},
    ],
)
def test_homing_comes_in_slowly_enough_for_the_motor_and_leaves_the_stop_unpressed(spec):
    """At 3 mm/s, the last would meet the stop with over 50 N."""
    sim, arm = arm_with(spec)
    thrusts_n = []
    sim.every(0.001, lambda: thrusts_n.append(arm.thrust_n))
    with telecube.connect(sim) as cube:
        cube.home("up")
    (row,) = (row for row in check_design(spec).rows if row.name == "homing peak")
    assert row.met
    assert 0.6 * row.value < max(thrusts_n) < 1.1 * row.value
    assert arm.position_mm == pytest.approx(0, abs=0.006)
