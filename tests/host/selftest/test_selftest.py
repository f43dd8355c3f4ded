import itertools
import re

import pytest

import telecube
from telecube._bench.selftest import halls
from telecube._bench.selftest.findings import Miswired
from telecube._bench.selftest.sequence import selftest
from telecube.sim import Simulation
from telecube_shared.faces import FACES
from telecube_shared.pins import MOTOR_ADC
from telecube_shared.plant import faults, layout, physics

STROKE_MM = 5  # short, so that the tests are quick


@pytest.fixture
def bench():
    def build(shape=None, **plant):
        sim = Simulation(shape, plant={"arm.stroke_mm": STROKE_MM, "arm.start_mm": 2, **plant})
        cube = telecube.connect(sim)
        cube.settings["arm.stroke_mm"] = STROKE_MM
        return sim, cube

    return build


def codes(part):
    return [problem.code for problem in part.problems]


def all_off(sim):
    sim.run(0.1)
    return not any(sim.arm(face).powered or sim.arm(face).heating for face in FACES)


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
@pytest.mark.parametrize("inverted", range(8))
def test_every_order_and_inversion_of_the_lines_is_undone(order, inverted):
    sectors = (1, 3, 2, 6, 4, 5)
    shown = [
        sum((c >> old & 1) << new for new, old in enumerate(order)) ^ inverted for c in sectors
    ]
    wiring = halls.identify(shown * 2, shown[::-1] * 2)
    counted = [sectors.index(code ^ wiring.invert) for code in shown]
    step = 5 if wiring.counts_down else 1
    assert [(new - old) % 6 for old, new in itertools.pairwise(counted)] == [step] * 5


@pytest.mark.parametrize(
    ("forward", "backward", "code"),
    [
        ([1, 3, 2, 6, 4, 5] * 3, [1, 3, 2, 6, 4, 5] * 3, "one_way"),
        ([1, 6, 3, 1, 4, 2, 5, 3, 4], [5, 2, 1, 3, 4, 6, 1], "hall_order"),
        ([0, 1] * 5, [1, 0] * 5, "hall_stuck"),
    ],
)
def test_codes_that_no_setting_could_undo_are_named(forward, backward, code):
    with pytest.raises(Miswired) as found:
        halls.identify(forward, backward)
    assert found.value.code == code


@pytest.mark.parametrize(("ohms", "friction_a"), [(47.6, 0.0096), (79.3, 0.016), (126.9, 0.0256)])
@pytest.mark.parametrize("start_mm", [0, STROKE_MM])
def test_measures_the_truth_at_low_force(bench, ohms, friction_a, start_mm):
    truth = {"motor.resistance_ohm": ohms, "motor.no_load_current_a": friction_a}
    sim, cube = bench(**truth, **{"arm.start_mm": start_mm, "supply.voltage_v": 8.3})
    arm, seen = sim.arm("up"), []
    sim.every(0.005, lambda: seen.append((arm._parts.push_n, arm.thrust_n, arm.slider_mm)))
    report = selftest(cube, ["up"])
    up = report.faces["up"]
    assert report.passed and not up.notes
    # The sense is 1 % off, and the torque ripples.
    assert up.resistance_ohm == pytest.approx(ohms, rel=0.04)
    assert up.stroke_mm == pytest.approx(STROKE_MM, abs=0.02)
    assert up.wire_a == pytest.approx(1.05 * 0.996 * 1.01, abs=0.01)  # its source, and the sense
    assert report.supply_v == pytest.approx(8.3, abs=0.02)
    pushes, thrusts, sliders = zip(*seen, strict=True)
    assert 3 < max(min(pushes[i : i + 7]) for i in range(len(pushes))) < 14.5
    assert max(thrusts) < 25  # with the rotor's momentum
    assert max(sliders) == 0
    assert arm.position_mm == pytest.approx(0, abs=0.01) and all_off(sim)


def test_corrections_outlast_a_reboot_and_the_arms_then_move_truly(bench):
    sim, cube = bench()
    for face, line in (("east", 0), ("west", 1), ("north", 2)):
        sim.inject("hall_inverted", face=face, line=line)
    sim.inject("hall_swapped", face="south", line=1)
    sim.inject("hall_noise", face="up", rate_hz=100)
    sim.inject("not_fitted", face="down")
    report = selftest(cube)
    assert report.passed and report.faces["down"].result == "not fitted"
    assert "line B is inverted" in report.faces["west"].notes[0]
    assert "swapped, or the motor is reversed" in report.faces["south"].notes[0]
    cube.reboot()
    cube.home()
    cube.move(**dict.fromkeys(FACES[:5], 3))
    assert [sim.arm(face).position_mm for face in FACES[:5]] == pytest.approx([3] * 5, abs=0.05)
    again = selftest(cube)
    assert again.passed and all("resistance" in name for name in again.changed)


@pytest.mark.parametrize("also_swapped", [False, True])
def test_a_reversed_motor_ends_up_out_and_a_flip_mends_it(bench, also_swapped):
    sim, cube = bench()
    sim.inject("motor_reversed", face="up")
    if also_swapped:
        sim.inject("hall_swapped", face="up")
    selftest(cube, ["up"])
    assert sim.arm("up").position_mm == pytest.approx(STROKE_MM, abs=0.01)
    flipped = selftest(cube, flip=["up"])
    assert flipped.passed and list(flipped.faces) == ["up"] and not flipped.faces["up"].notes
    assert sim.arm("up").position_mm == pytest.approx(0, abs=0.01)
    cube.move(up=1)
    assert sim.arm("up").position_mm == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("fault", "options", "code", "words"),
    [
        *(
            (faults.hall_stuck, (line, level, False), "hall_stuck", f"{'ABC'[line]} stays {word}")
            for line in range(3)
            for level, word in enumerate(("low", "high"))
        ),
        (faults.hall_shorted, (1,), "hall_shorted", "A and C"),
        (faults.hall_skip, (2,), "hall_order", "never shows"),
        (faults.halls_unplugged, (), "halls_dead", "all stay high"),
        (faults.motor_open, (), "motor_open", "no current"),
        (faults.driver_fault, (), "driver", "nFAULT"),
        (faults.not_fitted, (), "absent", "no motor"),
    ],
)
def test_a_broken_drive_is_named_and_barely_moves(bench, fault, options, code, words):
    sim, cube = bench()
    arm, places = sim.arm("up"), []
    fault(arm._parts, *options)
    before = cube.settings.read()
    sim.every(0.01, lambda: places.append(arm.position_mm))
    report = selftest(cube, ["up"])
    assert not report.passed and codes(report.faces["up"]) == [code]
    assert words in report.faces["up"].problems[0].message
    assert report.faces["up"].resistance_ohm is None and report.faces["up"].stroke_mm is None
    assert max(abs(mm - 2) for mm in places) < 0.3 and all_off(sim)
    assert cube.settings.read() == before


@pytest.mark.parametrize("level", [0, 1])
@pytest.mark.parametrize("sector", range(6))
def test_a_line_that_the_driver_has_lost_too_is_suspected_from_any_angle(bench, sector, level):
    sim, cube = bench(**{"arm.start_mm": 2 + sector * 0.002033})
    sim.inject("hall_stuck", face="up", line=1, level=level)
    ((code, message),) = selftest(cube, ["up"]).faces["up"].problems
    if code == "hall_stuck":
        assert re.search(f"B( or .)? stays {('low', 'high')[level]}", message)
    else:
        assert code in ("arm_missing", "motor_still") and "stuck" in message


@pytest.mark.parametrize(("amps", "words"), [(1.0, "5% weak: 1.00 A"), (1.15, "10% strong")])
def test_a_source_that_is_a_little_off_is_noted(bench, amps, words):
    _, cube = bench(**{"wire.current_a": amps})
    report = selftest(cube, ["up"])
    assert report.passed and words in report.faces["up"].notes[0]


def test_each_face_fails_by_itself(bench):
    sim, cube = bench()
    sim.inject("jam", face="east")
    sim.inject("no_stop", face="west")
    faults.no_outer_stop(sim.arm("north")._parts)
    sim.inject("wire_open", face="south")
    sim.inject("ir_dead", face="up")
    report = selftest(cube)
    found = [codes(face) for face in report.faces.values()]
    assert found == [["jammed"], ["no_stop"], ["no_stop"], ["wire_open"], ["ir"], []]
    assert sim.arm("north").position_mm == pytest.approx(0, abs=0.01)
    assert not report.passed and all_off(sim) and not cube.status().messages


@pytest.mark.parametrize(
    ("plant", "code", "words"),
    [
        ({"screw.starts": 2}, "stroke", "two starts"),
        ({"arm.stroke_mm": 6}, "stroke", "6.00 mm"),
        ({"motor.resistance_ohm": 20}, "resistance", "is set as 79.3 Ω"),
        ({"wire.current_a": 1.4}, "wire_current", "1.41 A"),
    ],
)
def test_other_parts_than_the_settings_describe(bench, plant, code, words):
    _, cube = bench(**plant)
    ((found, message),) = selftest(cube, ["up"]).faces["up"].problems
    assert found == code and words in message


def test_halls_plugged_into_another_face(bench):
    sim, cube = bench()
    up, down = sim.arm("up")._parts, sim.arm("down")._parts
    sectors = (1, 3, 2, 6, 4, 5)
    faults.halls_unplugged(up)

    def follow():
        code = sectors[int(up.get(layout.SECTOR)) % 6]
        down.set(layout.HALL_CODES + int(down.get(layout.SECTOR)) % 6, code)
        physics.show_sector(down.state, down.pins, down.face)

    sim.every(0.001, follow)
    ((code, message),) = selftest(cube, ["up"]).faces["up"].problems
    assert code == "crossed" and "halls of down" in message


def test_a_wire_without_its_arm_is_no_empty_face(bench):
    sim, cube = bench()
    faults.motor_open(sim.arm("up")._parts)
    faults.halls_unplugged(sim.arm("up")._parts)
    assert codes(selftest(cube).faces["up"]) == ["arm_missing"]


def test_a_face_fitted_later_is_found(bench):
    sim, cube = bench()
    missing = [sim.inject("not_fitted", face=face) for face in FACES]
    assert codes(selftest(cube)) == ["no_faces"] and cube.settings["up.fitted"] == 1
    missing[0].clear()
    assert selftest(cube).passed and cube.settings["up.fitted"] == 0
    missing[4].clear()
    assert selftest(cube).changed["up.fitted"] == 1


def test_nothing_moves_on_a_low_supply_or_with_a_wire_stuck_on(bench):
    sim, cube = bench()
    low = sim.inject("low_supply", volts=4.5)
    sim.run(0.05)
    assert codes(selftest(cube)) == ["supply"]
    low.clear()
    sim.run(0.05)
    sim.every(0.001, lambda: sim.arm("up")._parts.set(layout.WIRE_ON, 1))
    assert codes(selftest(cube)) == ["wire_stuck_on"]
    assert [sim.arm(face).position_mm for face in FACES] == pytest.approx([2] * 6)


def test_a_supply_lost_midway_keeps_the_old_settings(bench):
    sim, cube = bench()
    sim.inject("hall_swapped", face="up")
    before = cube.settings.read()
    report = selftest(cube, progress=lambda share: share > 0.3 and sim.inject("low_supply"))
    assert codes(report) == ["supply"] and not report.saved
    assert cube.settings.read() == before and all_off(sim)


def test_ctrl_c_stops_the_arms_and_keeps_the_old_settings(bench):
    sim, cube = bench()
    sim.inject("hall_swapped", face="up")
    before = cube.settings.read()

    def interrupt():
        if sim.arm("up").position_mm > 3:
            timer.cancel()
            raise KeyboardInterrupt

    timer = sim.every(0.01, interrupt)
    with pytest.raises(KeyboardInterrupt):
        selftest(cube)
    assert all_off(sim) and cube.settings.read() == before


def test_no_save_lasts_until_a_reboot(bench):
    sim, cube = bench()
    sim.inject("hall_swapped", face="up")
    selftest(cube, ["up"], save=False)
    assert cube.settings["up.hall_reversed"] == 1
    cube.reboot()
    assert cube.settings["up.hall_reversed"] == 0


def test_over_ir_and_without_moving_the_docked_arm(bench):
    sim, cube = bench("2x1x1")
    far = cube.scan()[1, 0, 0]
    far.settings["arm.stroke_mm"] = STROKE_MM
    sim.inject("hall_inverted", face="up", at=(1, 0, 0), line=2)
    report = selftest(far, ["west", "up"])
    assert report.passed and report.changed["up.hall_invert"] == 4
    assert report.faces["west"].result == "not tested"
    assert report.faces["west"].wire_a == 1.08  # its source is 2 % strong, and the sense 1 %
    assert sim.arm("west", at=(1, 0, 0)).position_mm == pytest.approx(2)


def test_command(cli, serve):
    done = cli("selftest", "up", "--port", "sim://", "--json")
    assert done.status == 0 and done.json["faces"]["up"]["stroke_mm"] == pytest.approx(36, abs=0.02)
    port = serve("--speed", 0, "--plant", "arm.stroke_mm=6")
    failed = cli("selftest", "up", "--port", port)
    assert failed.status == 1 and "up: the stroke is 6.00 mm, not 36" in failed.out
    assert "--flip FACE" in failed.out
    assert cli("selftest", "--flip", "top", "--port", "sim://").status == 2


def test_a_seized_motor_is_named(bench):
    sim, cube = bench(**{"gear.backlash_deg": 0})
    sim.inject("jam", face="up")
    assert codes(selftest(cube, ["up"]).faces["up"]) == ["motor_still"]


def test_a_missing_current_sense_is_named(bench):
    sim, cube = bench()
    node = sim._rig.node((0, 0, 0))
    tick = node.chip.tick

    def without_sense(state, pins):
        pins[MOTOR_ADC] = 0
        tick(state, pins)

    node.chip.tick = without_sense
    assert codes(selftest(cube, ["up"]).faces["up"]) == ["motor_sense"]


def test_a_stop_that_creeps_is_named(bench):
    sim, cube = bench()
    arm = sim.arm("up")
    # 45 edges a second: slow enough for a stall.
    sim.every(
        0.01, lambda: arm._parts.set(layout.INNER_STOP, arm._parts.get(layout.INNER_STOP) - 0.45)
    )
    assert codes(selftest(cube, ["up"]).faces["up"]) == ["false_home"]
