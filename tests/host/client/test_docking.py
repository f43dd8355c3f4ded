import pytest

import telecube
from telecube.sim import Simulation

EAST = (1, 0, 0)
U = [(0, 0, 0), (0, 1, 0), (1, 1, 0), (2, 1, 0), (2, 0, 0)]
WIDE_U = [(0, 0, 0), *((x, 1, 0) for x in range(4)), (3, 0, 0)]
FAR_IR = {"ir.range_mm": 300}
pair = pytest.mark.telecube("2x1x1")
ring = pytest.mark.telecube("2x2x1")


def gap_mm(sim):
    apart_mm = sim.centre_mm(EAST)[0] - sim.centre_mm()[0]
    return apart_mm - 60 - sim.arm("east").position_mm - sim.arm("west", EAST).position_mm


@ring
def test_a_joint_of_a_ring_parts_and_docks_again_with_no_body_moved(sim, fresh):
    fresh.undock("east")
    sim.run(9)
    assert sim.latched("east") is None and sim.arm("east").magnet_on
    assert gap_mm(sim) == pytest.approx(4, abs=0.2)
    with pytest.raises(telecube.Fault, match="force=True") as refusal:
        fresh.undock("north")  # the parted faces still see each other, and hold nothing
    assert refusal.value.code == "would_split"
    fresh.dock("east")
    assert (sim.latched("east"), sim.latched("north")) == (EAST, (0, 1, 0))
    assert sim.centre_mm(EAST)[0] - sim.centre_mm()[0] == pytest.approx(64, abs=0.2)
    assert sim.worst_joint < 0.3 and not sim.mishaps


@pair
@pytest.mark.parametrize("force", [False, True])
def test_a_second_undock_does_not_claim_that_the_joint_holds(sim, fresh, force):
    fresh.undock("east", force=True)
    with pytest.raises(telecube.Fault, match="apart already"):
        fresh.undock("east", force=force)
    assert sim.latched("east") is None


@pair
def test_undock_that_would_split_the_robot_moves_nothing(sim, fresh):
    with pytest.raises(telecube.Fault, match="force=True"):
        fresh.undock("east")
    assert sim.latched("east") == EAST
    assert sim.arm("east").position_mm == pytest.approx(2)
    assert sim.arm("east").peak_wire_c < 23


@pytest.mark.parametrize(
    "friction_a",
    [0.016, *(pytest.param(amps, marks=pytest.mark.slow) for amps in (0.011, 0.022))],
)
def test_a_free_neighbour_is_felt_by_its_drag_whatever_the_motor_friction(friction_a):
    sim = Simulation("2x1x1", plant={"motor.no_load_current_a": friction_a})
    with telecube.connect(sim) as cube:
        cube.undock("east", force=True)
        assert sim.latched("east") is None and gap_mm(sim) > 3
        cube.dock("east")
    assert sim.latched("east") == EAST
    assert sim.centre_mm(EAST)[0] - sim.centre_mm()[0] == pytest.approx(64, abs=1)


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["2x1x1", "2x2x1"])
def test_docking_a_docked_pair_leaves_it_as_it_was(shape):
    sim = Simulation(shape)
    with telecube.connect(sim) as cube:
        cube.dock("east")
    assert sim.latched("east") == EAST
    assert sim.centre_mm(EAST)[0] - sim.centre_mm()[0] == pytest.approx(64, abs=0.3)


@pytest.mark.slow
@pair
def test_a_pair_that_was_homed_while_latched_can_part(sim, fresh):
    fresh.home("east")
    fresh.scan()[EAST].home("west")
    fresh.undock("east", force=True)
    assert sim.latched("east") is None and gap_mm(sim) > 3


@pytest.mark.slow
@pair
def test_a_module_that_hangs_clear_of_the_floor_docks(sim, fresh):
    fresh.home("east", "down")  # its neighbour's foot is still 2 mm out
    fresh.dock("east")
    fresh.undock("east", force=True)
    assert sim.latched("east") is None
    fresh.dock("east")
    assert sim.latched("east") == EAST and gap_mm(sim) < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("foot", [(), ("down",)])
def test_touching_faces_that_never_latched_are_not_taken_for_a_hanging_pair(foot):
    """So light that neither has any drag, and with magnets that never come back on."""
    plant = {"body.mass_kg": 0.01, "wire.relax_start_c": 21, "wire.relax_end_c": 20}
    sim = Simulation("2x1x1", plant=plant)
    with telecube.connect(sim) as cube:
        cube.home("north", *foot)
        cube.undock("east", force=True)
        with pytest.raises(telecube.Error):
            cube.dock("east")
    assert sim.latched("east") is None


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["2x1x1", "2x2x1"])
def test_a_latch_that_stays_on_is_found_out(shape):
    """A wire that cools too well draws its current, so only the arm can tell."""
    sim = Simulation(shape, plant={"wire.cooling_w_m2k": 600})
    with telecube.connect(sim) as cube, pytest.raises(telecube.Fault) as fault:
        cube.undock("east", force=True)
    assert (fault.value.code, fault.value.face) == ("still_latched", "east")
    assert sim.latched("east") == EAST
    assert not sim.arm("east").heating and not sim.arm("west", EAST).heating


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["2x1x1", "2x2x1"])
def test_faces_that_touch_and_do_not_latch_are_found_out(shape):
    """These wires never cool enough for the magnets to come back."""
    cold = {"wire.relax_start_c": 21, "wire.relax_end_c": 20}
    sim = Simulation(shape, plant=cold)
    with telecube.connect(sim) as cube:
        cube.undock("east", force=True)
        with pytest.raises(telecube.Fault) as fault:
            cube.dock("east")
    assert fault.value.code == "not_latched" and sim.latched("east") is None


@pytest.mark.slow
@pytest.mark.telecube(U)
def test_docks_across_an_empty_cell(sim, fresh):
    fresh.dock("east")
    assert sim.latched("east") == (2, 0, 0)
    assert sim.arm("east").position_mm == pytest.approx(34, abs=1)
    fresh.undock("east")
    assert sim.latched("east") is None and sim.arm("west", (2, 0, 0)).position_mm < 0.05


@pytest.mark.parametrize("command", ["dock", "undock"])
def test_a_module_in_sight_but_out_of_reach_is_left_alone(command):
    sim = Simulation(WIDE_U, plant=FAR_IR)
    with telecube.connect(sim) as cube:
        before_mm = sim.arm("east").position_mm
        with pytest.raises(telecube.Fault, match="sees module 3,0,0, which is out of") as fault:
            getattr(cube, command)("east")
    assert fault.value.code == "no_neighbour" and sim.arm("east").position_mm == before_mm


@pytest.mark.slow
def test_an_arm_at_its_stop_that_sees_across_a_gap_is_no_way_round():
    sim = Simulation(U, plant=FAR_IR)
    with telecube.connect(sim) as cube:
        cube.home("east")
        cube.move(east=36)
        with pytest.raises(telecube.Fault, match="force=True"):
            cube.undock("north")
    assert sim.latched("north") == (0, 1, 0)


@pytest.mark.slow
def test_docks_with_a_module_that_is_in_sight_from_the_start():
    sim = Simulation(U, plant=FAR_IR)
    with telecube.connect(sim) as cube:
        cube.dock("east")
    assert sim.latched("east") == (2, 0, 0) and not sim.mishaps


@pytest.mark.slow
@pytest.mark.parametrize("friction_a", [0.016, 0.022])
def test_a_wide_gap_in_sight_is_closed_and_not_taken_for_a_joint(friction_a):
    sim = Simulation("2x1x1", plant={**FAR_IR, "motor.no_load_current_a": friction_a})
    with telecube.connect(sim) as cube:
        cube.home("east")
        cube.move(east=25)
        cube.undock("east", force=True)
        cube.move(east=0)
        assert gap_mm(sim) > 25
        cube.dock("east")
    assert sim.latched("east") == EAST


@pytest.mark.slow
def test_sight_does_not_prove_a_joint_that_has_no_drag():
    plant = {"body.mass_kg": 0.01, "wire.relax_start_c": 21, "wire.relax_end_c": 20}
    sim = Simulation("2x1x1", plant=plant | FAR_IR)
    with telecube.connect(sim) as cube:
        cube.undock("east", force=True)
        with pytest.raises(telecube.Fault, match="no hold"):
            cube.dock("east")
    assert sim.latched("east") is None


@pytest.mark.slow
def test_a_module_that_hangs_free_is_not_pushed_far_and_stays_docked():
    sim = Simulation([(0, 0, 0), (0, 0, 1), (1, 0, 1)])
    furthest_mm = []
    sim.every(0.1, lambda: furthest_mm.append(sim.centre_mm((1, 0, 1))[0] - sim.centre_mm()[0]))
    with telecube.connect(sim) as cube, pytest.raises(telecube.Fault, match="hangs free"):
        cube.scan()[0, 0, 1].dock("east")
    assert sim.latched("east", (0, 0, 1)) == (1, 0, 1)
    sim.run(0.1)  # for one more sample
    assert max(furthest_mm) < 75 and furthest_mm[-1] == pytest.approx(64, abs=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("forget", [False, True])
def test_a_jammed_arm_is_no_way_round(forget):
    sim = Simulation("2x2x2")
    with telecube.connect(sim) as cube:
        modules = cube.scan()
        for cell in (0, 1, 0), (0, 0, 1), (0, 1, 1):
            modules[cell].undock("east")
        sim.inject("jam", "east", (0, 1, 0))
        if forget:
            modules[0, 1, 0].reboot()
        with pytest.raises(telecube.Fault) as fault:
            cube.undock("east")
    named = fault.value.code == "jammed" and "module 0,1,0 east" in str(fault.value)
    assert named or fault.value.code == "would_split"
    assert sim.latched("east") == EAST and sim.arm("east").peak_wire_c < 23


@ring
@pytest.mark.parametrize(
    ("kind", "arms", "blamed"),
    [
        ("jam", [("east", (0, 0, 0)), ("west", EAST)], ("east", "west")),
        pytest.param("jam", [("west", EAST)], ("west",), marks=pytest.mark.slow),
        pytest.param("motor_open", [("east", (0, 0, 0))], ("east",), marks=pytest.mark.slow),
    ],
)
@pytest.mark.parametrize("docked", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_an_arm_that_cannot_move_is_named_and_not_taken_for_a_latch(
    sim, fresh, docked, kind, arms, blamed
):
    if not docked:
        fresh.undock("east")
    for face, cell in arms:
        sim.inject(kind, face, cell)
    with pytest.raises(telecube.Fault, match="jammed, or its motor") as fault:
        fresh.dock("east")
    assert fault.value.code == "jammed" and fault.value.face in blamed
    assert (sim.latched("east") == EAST) == docked and not sim.mishaps


@pair
def test_a_joint_that_bears_nearly_all_of_an_arms_force_is_not_taken_for_a_jam(sim, fresh):
    fresh.dock("east")
    sim.arm("west").load_n = sim.arm("east", EAST).load_n = -18
    fresh.dock("east")
    assert sim.latched("east") == EAST


@pytest.mark.slow
@pytest.mark.telecube("1x1x2")
@pytest.mark.parametrize("jammed", [None, ("up", (0, 0, 0)), ("down", (0, 0, 1))])
def test_plates_that_bear_more_than_an_arm_can_lift_part_unless_one_is_jammed(sim, fresh, jammed):
    with pytest.raises(telecube.Fault, match="no hold"):
        fresh.dock("up")  # which homes both arms
    sim.arm("up", (0, 0, 1)).load_n = 22
    if jammed:
        sim.inject("jam", *jammed)
        with pytest.raises(telecube.Fault, match="jammed") as fault:
            fresh.undock("up", force=True)
        assert fault.value.face == jammed[0]
    else:
        fresh.undock("up", force=True)
        assert sim.latched("up") is None and not sim.mishaps


@pytest.mark.slow
@ring
def test_a_joint_in_work_ends_when_the_host_is_lost(sim, fresh):
    arms, lost_s = (sim.arm("east"), sim.arm("west", EAST)), []

    def look():
        if not lost_s and all(arm.heating for arm in arms):
            sim.inject("unplug")
            lost_s.append(sim.time_s)
        elif lost_s and any(arm.heating or arm.powered for arm in arms):
            lost_s.append(sim.time_s)

    sim.every(0.01, look)
    with pytest.raises(telecube.LinkError):
        fresh.undock("east")
    assert lost_s[-1] - lost_s[0] < 0.5 and sim.latched("east") == EAST


def test_commands_say_what_is_wrong(cli):
    for args, status, words in (
        (("undock", "east", "-p", "sim://2x1x1"), 1, "--force"),
        (("undock", "up", "-p", "sim://"), 1, "no neighbour"),
        (("dock", "sideways", "-p", "sim://"), 2, "not a face"),
    ):
        outcome = cli(*args)
        assert outcome.status == status and words in outcome.err


@pytest.mark.slow
def test_commands_report_as_json(cli):
    outcome = cli("undock", "west", "-m", "1,0,0", "-p", "sim://2x2x1", "--json")
    assert (outcome.status, outcome.json) == (0, {"face": "west", "docked": False})
    assert cli("dock", "east", "-p", "sim://2x2x1", "--json").json["docked"]
    assert cli("dock", "east", "-p", "sim://", "--json").json["code"] == "no_neighbour"
