"""Rule 7, and a run that paces itself, for robots that are fed through their contacts."""

import pytest

import telecube
from telecube._wording import worded
from telecube.reconfigure import (
    BrokenRule,
    Move,
    NoPlan,
    Step,
    check_plan,
    make_plan,
    run_plan,
)
from telecube.sim import Simulation
from tests.host.reconfigure.plans import latched

slow = pytest.mark.slow


def contacts(ohm, **more):
    keys = {key.replace("_", ".", 1): value for key, value in more.items()}
    return {"supply.by_contacts": 1, "contact.resistance_ohm": ohm, **keys}


ROW = latched(tuple((x, 0, 0) for x in range(10)))
# In a row of ten, what all draw at rest leaves the last module 0.04 A * 45 down for each ohm. To
# home, it draws 6 * (16 + 33.6 + 1.7 + 6.8) mA more, through nine joints.
HOMING_A = 0.3488
ROW_V_PER_OHM = 1.8 + 9 * HOMING_A
# Two modules slide along a base of eight, after four joints have parted.
SLIDE = latched(
    (*((x, y, 0) for x in range(4) for y in (0, 1)), *((x, y, 1) for x in (1, 2) for y in (0, 1))),
    Step(release=((4, 10), (5, 11), (2, 3), (4, 5)), move=(Move((10, 11), (1, 0, 0)),)),
    Step(latch=((6, 10), (7, 11))),
)


def test_with_ideal_leads_there_are_no_such_figures():
    report = check_plan(ROW, spec={"contact.resistance_ohm": 10})
    assert report.to_dict()["lowest_voltage_v"] is report.lowest_voltage_v is None
    assert "voltage" not in str(report)


def test_the_figures_are_for_all_the_work_that_fits():
    report = check_plan(ROW, spec=contacts(0.1))
    each_a = 0.04 + HOMING_A
    assert report.lowest_voltage_v == pytest.approx(9 - 0.1 * 45 * each_a, abs=0.01)
    assert report.peak_contact_a == pytest.approx(9 * each_a, abs=0.01)
    assert "7.3 V (the start, module 9)" in str(report)


@pytest.mark.parametrize("spec", [contacts(0.5), contacts(0.1, contact_max_current_a=1)])
def test_work_that_does_not_fit_at_once_takes_turns(spec):
    report = check_plan(ROW, spec=spec)
    assert report.lowest_voltage_v >= 6.45
    assert report.peak_contact_a <= spec.get("contact.max_current_a", 8)


def test_weak_contacts_are_refused_with_remedies_that_work():
    with pytest.raises(BrokenRule, match=r"rule 7.*module 9 gets 4\.06 V") as broken:
        check_plan(ROW, spec=contacts(1))
    assert (broken.value.rule, broken.value.step, broken.value.modules) == (7, 0, (9,))
    assert pytest.approx(0.516, abs=0.001) == (9 - 6.45) / ROW_V_PER_OHM
    assert "at most 0.51 Ω" in str(broken.value)
    assert "--cable 4,0,0" in worded(broken.value, "shell")
    check_plan(ROW, spec=contacts(0.51))
    check_plan(ROW, spec=contacts(1), cable=(4, 0, 0))
    with pytest.raises(BrokenRule):
        check_plan(ROW, spec=contacts(0.52))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"contact_max_current_a": 0.5}, r"modules 0 and 1 carry 0\.71 A.*rated for 0\.8 A"),
        ({"supply_max_current_a": 0.5}, r"draws 0\.75 A.*a supply of 0\.8 A"),
    ],
)
def test_too_much_current_is_refused(change, words):
    with pytest.raises(BrokenRule, match=words):
        check_plan(ROW, 0, spec=contacts(0.1, **change))


def test_the_cable_must_be_in_a_module():
    with pytest.raises(ValueError, match="No module starts at 0,5,0"):
        check_plan(ROW, cable=(0, 5, 0))


def test_the_planner_gives_only_what_can_be_fed():
    _, report = make_plan("4x2x2", "2x2x4", spec=contacts(0.1), max_joint=1)
    assert 6.45 <= report.lowest_voltage_v < 8.8
    with pytest.raises(NoPlan, match="contacts of at most") as refusal:
        make_plan("4x2x2", "2x2x4", spec=contacts(2), max_joint=1)
    assert refusal.value.limit == "supply"


def test_the_commands_take_the_cables_place(cli, tmp_path):
    ROW.save(tmp_path / "row.json")
    (tmp_path / "spec.toml").write_text("supply.by_contacts = 1\ncontact.resistance_ohm = 1\n")
    for command in (("check", "row.json"), ("plan", "10x1x1", "--from", "10x1x1")):
        refused = cli(*command, "--spec", "spec.toml", "--json")
        assert refused.status == 1
        assert "--cable 4,0,0" in refused.json["error"]
        told = cli(*command, "--spec", "spec.toml", "--cable", "4,0,0", "--json")
        assert 6.45 <= told.json["lowest_voltage_v"] < 9


@pytest.mark.parametrize("spec", [None, contacts(0.1)])
def test_a_run_refuses_contacts_that_measure_too_weak_before_anything_moves(spec):
    sim = Simulation(ROW.modules, plant=contacts(1), compiled=False)
    with pytest.raises(BrokenRule, match=r"contacts of (0\.9\d|1) Ω"):
        run_plan(ROW, sim, spec=spec)
    assert sim.peak_supply_a == pytest.approx(0.4)


def test_a_run_that_was_refused_cannot_be_resumed(tmp_path):
    sim = Simulation(ROW.modules, plant=contacts(1), compiled=False)
    for resume in (False, True):
        with pytest.raises(BrokenRule, match="contacts of at most"):
            run_plan(ROW, sim, journal=tmp_path / "journal", resume=resume)


def test_a_run_refuses_a_supply_that_measures_too_low_for_its_contacts():
    sim = Simulation(ROW.modules, plant=contacts(0.4, supply_voltage_v=7.5), compiled=False)
    check_plan(ROW, spec=contacts(0.4))
    # The readings may be 1.5 % low, and (7.61 V - 6.45 V) / ROW_V_PER_OHM is 0.235 Ω.
    with pytest.raises(BrokenRule, match=r"a supply of only 7\.6 V.*at most 0\.23 Ω"):
        run_plan(ROW, sim, spec=contacts(0.4))
    assert sim.peak_supply_a == pytest.approx(0.4)


@slow
def test_a_run_goes_by_where_the_cable_is():
    sim = Simulation(ROW.modules, plant=contacts(1), cable=(4, 0, 0))
    outcome = run_plan(ROW, sim, spec=contacts(1))
    assert outcome.reached_goal
    assert 6.45 <= outcome.lowest_voltage_v == sim.lowest_voltage_v


@slow
@pytest.mark.parametrize("physics", ["lattice", "mujoco"])
def test_a_run_paces_itself_on_contacts_that_its_spec_does_not_know(physics):
    if physics == "mujoco":
        pytest.importorskip("mujoco")
    sim = Simulation(SLIDE.modules, plant=contacts(0.9), physics=physics)
    assert run_plan(SLIDE, sim).reached_goal
    assert sim.lowest_voltage_v >= 6.45


@slow
def test_the_same_contacts_brown_out_with_no_pacing(monkeypatch):
    monkeypatch.setattr("telecube.reconfigure.run.supply.Supply._shows_contacts", lambda _: False)
    with pytest.raises(telecube.Fault, match="the supply fell"):
        run_plan(SLIDE, Simulation(SLIDE.modules, plant=contacts(0.9)))


@slow
def test_a_run_is_resumed_within_the_limits(tmp_path):
    sim, journal = Simulation(SLIDE.modules, plant=contacts(0.9)), tmp_path / "journal"

    def reboot_in_mid_move():
        if sim.arm("east", (1, 0, 1)).position_mm > 15 and sim.latched("down", (2, 0, 1)) is None:
            timer.cancel()
            sim.inject("reboot", at=(2, 0, 1))

    timer = sim.every(0.5, reboot_in_mid_move)
    with pytest.raises(telecube.Fault, match="Stopped in step 1"):
        run_plan(SLIDE, sim, journal=journal)
    assert run_plan(SLIDE, sim, journal=journal, resume=True).reached_goal
    assert sim.lowest_voltage_v >= 6.45


@slow
def test_a_run_keeps_a_contact_within_its_rating():
    spec = contacts(0.1, contact_max_current_a=1)
    outcome = run_plan(SLIDE, spec=spec)
    assert outcome.reached_goal
    assert 0.4 < outcome.peak_contact_a <= 1
