"""An error keeps its cause apart from its advice, and words the advice for whoever reads it."""

import pickle

import pytest

import telecube
from telecube._wording import CLEAR, amend, explain, worded
from telecube.reconfigure import Plan, run_plan
from telecube.sim import Simulation

PAIR = ((0, 0, 0), (1, 0, 0))


def stall(sim, cube):
    cube.home("east")
    sim.inject("jam", face="east")
    with pytest.raises(telecube.Fault) as caught:
        cube.move(east=30)
    return caught.value


def test_each_reader_is_told_its_own_way_to_clear_a_fault(sim, cube):
    fault = stall(sim, cube)
    assert fault.cause == "east: stalled at 0.0 mm on the way to 30 mm."
    assert fault.advice.endswith("check its motor), then call cube.clear().")
    assert str(fault) == fault.args[0] == f"{fault.cause} {fault.advice}"
    assert cube.status().messages == [str(fault)]
    assert worded(fault, "shell").endswith('then run "telecube clear".')
    assert worded(fault, "console").endswith('then type "clear".')
    assert worded(fault, "page").endswith('then press "Clear faults".')


def test_a_fault_comes_whole_through_pickling(sim, cube):
    fault = stall(sim, cube)
    copy = pickle.loads(pickle.dumps(fault))
    assert (copy.code, copy.face, copy.module_id) == ("stall", "east", cube.id)
    assert (copy.cause, copy.advice) == (fault.cause, fault.advice)
    assert worded(copy, "shell") == worded(fault, "shell") != str(fault)


def test_a_plain_message_is_all_cause():
    fault = telecube.Fault("It broke.", "stall", "up", 1.0)
    assert (fault.cause, fault.advice, fault.module_id) == ("It broke.", "", None)
    assert telecube.Error().cause == ""


def test_a_job_replaces_the_next_step_and_keeps_the_remedy():
    error = ValueError(explain("stalled.", "free it", CLEAR, where="up"))
    amend(error, within="In step 3", then="resume")
    assert str(error) == worded(error, "shell") == "In step 3: up: stalled. Free it, then resume."


@pytest.mark.telecube(PAIR)
def test_homing_with_a_dead_motor_names_the_module_and_the_motor(sim, cube):
    far = cube.scan()[1, 0, 0]
    sim.inject("motor_open", face="up", at=(1, 0, 0))
    with pytest.raises(telecube.Fault) as caught:
        far.home("up")
    assert (
        caught.value.cause == "module 1,0,0 up: stalled: the arm is jammed, or its motor is dead."
    )
    assert caught.value.module_id == far.id != cube.id


def test_two_reboots_in_a_run_give_one_piece_of_advice(tmp_path):
    sim = Simulation(PAIR)

    def reboot_both():
        if sim.arm("east").powered:
            timer.cancel()
            for cell in PAIR:
                sim.inject("reboot", at=cell)

    timer = sim.every(0.01, reboot_both)
    with pytest.raises(telecube.Fault) as caught:
        run_plan(Plan(PAIR, ((0, 1),)), sim, journal=tmp_path / "journal.json")
    assert caught.value.cause == "Stopped while homing: module 0,0,0 rebooted."
    assert caught.value.code == "reboot"
    assert caught.value.advice == "Run it again with resume=True."
    assert worded(caught.value, "shell").endswith("rebooted. Run it again with --resume.")
