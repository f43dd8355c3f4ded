"""The bench arm of examples/bench, judged by the simulated hardware."""

from datetime import UTC, datetime
from pathlib import Path

import pytest

import telecube
from telecube import tuning
from telecube._bench.selftest.sequence import selftest
from telecube._client.readout import status_text
from telecube._model.spec import load_spec
from telecube.sim import Simulation

FILE = Path(__file__).parents[3] / "examples" / "bench" / "spec.toml"
SPEC = load_spec(FILE) | {"arm.stroke_mm": 5}
STRONG = {
    "motor.resistance_ohm": 0.8,
    "motor.torque_constant_nm_a": 1.2,
    "motor.no_load_current_a": 0.8,
    "motor.inertia_kg_m2": 1.2,
    "gear.efficiency": 1.2,
    "screw.friction": 0.8,
    "arm.stop_n_mm": 1.2,
}
WEAK = {key: 2 - share for key, share in STRONG.items()}
on_both_runtimes = pytest.mark.parametrize(
    "runtime", ["cpython", pytest.param("micropython", marks=pytest.mark.slow)]
)


def bench(shares=None, spec=SPEC, **options):
    plant = {key: spec[key] * share for key, share in (shares or {}).items()}
    sim = Simulation(spec=spec, plant={"arm.start_mm": 0.5, **plant}, **options)
    return sim, sim.arm("east"), telecube.connect(sim)


@on_both_runtimes
@pytest.mark.parametrize("shares", [STRONG, WEAK], ids=["strong", "weak"])
def test_with_parts_a_fifth_off_it_homes_gently_and_arrives(shares, runtime):
    sim, arm, cube = bench(shares, runtime=runtime)
    forces_n = []
    sim.every(0.001, lambda: forces_n.append(arm.thrust_n))
    with sim, cube:
        cube.home()
        assert 5 < max(forces_n) < 25
        for arm.load_n, goal_mm in ((0, 1), (12, 2), (12, 0.5)):
            cube.move(east=goal_mm)
            assert arm.position_mm == pytest.approx(goal_mm, abs=0.05)


def test_it_is_the_motor_of_the_makers_page():
    _, arm, cube = bench()
    cube.home()
    cube.move(east=5, wait=False)
    cube.sleep(0.6)
    assert arm.speed_mm_s == pytest.approx(3.8, abs=0.05)
    assert cube.settings["arm.edge_mm"] == pytest.approx(0.7 / 75.81 / 12)


@on_both_runtimes
def test_what_is_missing_is_reported_and_refused(runtime):
    sim, _, cube = bench(runtime=runtime)
    with sim, cube:
        status = cube.status()
        assert status.faces["east"].not_fitted == ("latch", "ir")
        assert "not fitted: west, north, south, up, down, current sense" in status_text(status)
        with pytest.raises(telecube.Fault, match="up: is not fitted"):
            cube.home("up")
        with pytest.raises(telecube.Fault, match="the latch is not fitted"), cube.released("east"):
            pass


def test_a_jam_and_a_stopped_tick_end_with_the_motor_off():
    sim, arm, cube = bench()
    cube.home()
    for kind, options, within_s in (
        ("jam", {"face": "east"}, 0.25),
        ("hang", {"tick": True}, 0.06),
    ):
        cube.move(east=5, wait=False)
        sim.run(0.2)
        assert arm.powered
        fault = sim.inject(kind, **options)
        sim.run(within_s)
        assert not arm.powered
        fault.clear()
        if kind == "jam":
            cube.clear()


def test_a_new_board_does_not_move_until_it_has_its_spec():
    sim = Simulation(plant={**SPEC, "arm.start_mm": 0.5})
    with telecube.connect(sim) as cube:
        with pytest.raises(telecube.Fault, match="import_spec"):
            cube.home()
        assert sim.arm("east").position_mm == pytest.approx(0.5)
        with pytest.raises(ValueError, match=r"Give motor\.encoder_counts"):
            cube.settings.import_spec({"gear.ratio": 100})
        with pytest.raises(ValueError, match="supply_divider_ohm"):
            cube.settings.import_spec(SPEC | {"supply.voltage_v": 24, "board.supply_max_v": 36})
        cube.settings.import_spec(SPEC)
        cube.home()
    with telecube.connect("sim://") as cube, pytest.raises(ValueError, match="wiring=file"):
        cube.settings.import_spec(SPEC)


@pytest.mark.slow
@pytest.mark.parametrize("shares", [STRONG, WEAK], ids=["strong", "weak"])
def test_the_selftest_corrects_swapped_encoder_lines(shares):
    sim, arm, cube = bench(shares)
    sim.inject("hall_swapped", face="east")
    report = selftest(cube)
    assert (report.passed, report.changed) == (True, {"east.hall_reversed": 1})
    assert "lines are swapped" in report.faces["east"].notes[0]
    assert report.faces["east"].stroke_mm == pytest.approx(5, abs=0.05)
    cube.move(east=2)
    assert arm.position_mm == pytest.approx(2, abs=0.05)


@pytest.mark.slow
def test_a_stop_that_stays_pressed_is_not_taken_for_the_other_end():
    _, _, cube = bench({"arm.stop_n_mm": 0.2})
    assert selftest(cube).faces["east"].stroke_mm == pytest.approx(5, abs=0.1)


@pytest.mark.slow
def test_the_selftest_names_reversed_leads_and_flip_corrects_them():
    sim, arm, cube = bench()
    sim.inject("motor_reversed", face="east")
    assert "leads are reversed" in selftest(cube).faces["east"].notes[0]
    assert arm.position_mm == pytest.approx(5, abs=0.05)
    assert selftest(cube, flip=["east"]).passed
    cube.move(east=1)
    assert arm.position_mm == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("kind", "options", "code"),
    [
        ("low_supply", {"volts": 0}, "supply"),
        ("hall_stuck", {"face": "east", "line": 1}, "hall_stuck"),
        ("hall_shorted", {"face": "east"}, "hall_shorted"),
        ("halls_unplugged", {"face": "east"}, "no_motion"),
        ("motor_open", {"face": "east"}, "no_motion"),
    ],
)
def test_the_selftest_names_what_it_cannot_correct(kind, options, code):
    sim, arm, cube = bench()
    sim.inject(kind, **options)
    found = selftest(cube).document()
    assert [p["code"] for p in found["problems"] + found["faces"]["east"]["problems"]] == [code]
    assert (found["passed"], found["faces"]["up"]["result"]) == (False, "not fitted")
    assert arm.position_mm == pytest.approx(0.5, abs=0.1)
    assert (found["module"], found["simulated"]) == (cube.id, True)
    assert 0 <= (datetime.now(UTC) - datetime.fromisoformat(found["made_at"])).total_seconds() < 600


@pytest.mark.slow
def test_parts_that_the_wiring_adds_are_tested():
    parts = {f"board.{part}": 1 for part in ("wires", "ir", "current_sense")}
    _, _, cube = bench({"motor.resistance_ohm": 1.2}, SPEC | parts | {"board.arms": 2})
    report = selftest(cube)
    west = report.faces["west"]
    assert (report.passed, west.ir_echo, report.faces["north"].result) == (True, True, "not fitted")
    assert (west.resistance_ohm, west.wire_a) == pytest.approx((19.2, 1.05), rel=0.04)


@pytest.mark.slow
def test_it_tunes_and_moves_on_24_v(tmp_path):
    """The same motor, wound for twice the voltage."""
    wound = {
        "supply.voltage_v": 24,
        "board.supply_max_v": 36.3,
        "motor.resistance_ohm": 64,
        "motor.torque_constant_nm_a": 0.006,
        "motor.no_load_current_a": 0.04,
    }
    _, arm, cube = bench(spec=SPEC | wound)
    tuned = tuning.tune(cube, apply=True)
    assert list(tuned.faces) == ["east"]
    assert tuned.faces["east"].applied
    assert tuned.faces["east"].model.gain_mm_s_per_v == pytest.approx(0.245, rel=0.02)
    cube.move(east=4)
    assert arm.position_mm == pytest.approx(4, abs=0.05)
    assert (tuned.to_dict()["module"], tuned.to_dict()["simulated"]) == (cube.id, True)
    tuned.save(tmp_path / "tune.html")
    assert f"on the simulated module {cube.id}" in (tmp_path / "tune.html").read_text()
