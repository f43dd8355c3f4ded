import json

import numpy as np
import pytest

from telecube._model.spec import load_spec
from telecube.reconfigure import Plan, check_plan
from telecube.reconfigure.plan import from_document
from telecube.sim.simulation import Simulation, rig_of
from telecube.view import _markup, saved
from telecube.view._truth import TruePicture
from telecube.view.film import Film

EAST, WEST, UP, DOWN = 0, 1, 4, 5


def film(document, gravity=1.0):
    return Film(from_document(document), gravity, load_spec())


def beam(out):
    """A row that sticks out from the top of a column, which stands on a long foot."""
    cells = [[x, 0, 0] for x in range(6)] + [[0, 0, 1]] + [[x, 0, 2] for x in range(out + 1)]
    links = [[i, i + 1] for i in range(len(cells) - 1) if i != 5] + [[0, 6]]
    return {"format": "telecube-plan/1", "modules": cells, "links": links}


def test_arms_part_then_drive_then_meet(slide):
    at = film(slide).at_entry
    assert at(0).picture.arms_mm[1].tolist() == [0, 2, 0, 0, 0, 2]
    assert at(0.3).picture.arms_mm[1, DOWN] == pytest.approx(1)
    assert at(0.4).picture.centres_mm[1] == pytest.approx([64, 0, 94])
    halfway = at(0.7).picture
    assert halfway.centres_mm[1] == pytest.approx([96, 0, 94])
    assert halfway.arms_mm[1] == pytest.approx([0, 18, 0, 0, 0, 0])
    assert halfway.arms_mm[0, EAST] == pytest.approx(18)
    assert at(1).picture.arms_mm[1].tolist() == [0, 34, 0, 0, 0, 0]
    assert at(1.25).picture.arms_mm[3, UP] == pytest.approx(1)
    assert at(2).picture.arms_mm[1].tolist() == [0, 0, 0, 0, 0, 2]
    assert [at(t).doing for t in (0, 0.3, 0.7, 1.1)] == [
        "",
        "releases 1 joint",
        "moves 1 module",
        "latches 1 joint",
    ]


def test_an_entry_that_moves_nothing_is_part_of_a_step(slide):
    whole = film(slide)
    assert whole.steps == 1
    assert (whole.at(0.7).doing, whole.at(0.85).doing) == ("moves 1 module", "latches 1 joint")
    assert whole.at(1).title == "Step 1 of 1"
    assert whole.at(1).picture.arms_mm[1].tolist() == [0, 0, 0, 0, 0, 2]


def test_a_joint_has_the_colour_of_its_load(slide):
    # One module, with its centre 64 mm beyond the plates.
    by_hand = 0.28 * 9.81 * 0.064 / 0.75
    plates = film(slide).at_entry(1).picture.plate_colours
    wanted = np.add(_markup.TEAL, np.subtract(_markup.YELLOW, _markup.TEAL) * by_hand / 0.5)
    assert plates[0, EAST] == pytest.approx(wanted, abs=1)
    assert plates[1, WEST] == pytest.approx(wanted, abs=1)
    assert tuple(plates[3, EAST]) == _markup.PLATE
    assert tuple(film(slide, 0).at_entry(1).picture.plate_colours[0, EAST]) == _markup.TEAL


@pytest.mark.parametrize(("out", "overloaded"), [(2, False), (3, True)])
def test_a_row_holds_two_modules_and_not_three(out, overloaded):
    plates = film(beam(out)).at(0).picture.plate_colours
    assert (tuple(plates[7, EAST]) == _markup.PURPLE) == overloaded


def test_the_worst_joint_is_the_one_that_check_reports(reference):
    plan = Plan.load(reference / "plans/roll.json")
    rolling = Film(plan, 1.0, load_spec())
    times = [step + share for step in range(len(plan.steps)) for share in (0.4001, 1)]
    worst = max(rolling.at_entry(time).worst_joint for time in times)
    assert worst == pytest.approx(check_plan(plan).joint.value, abs=1e-3)


def test_the_peak_is_the_one_that_check_reports_and_its_modules_are_joined_then(reference):
    for name in ("roll", "wall-light", "small/from-3x2x2"):
        plan = Plan.load(reference / f"plans/{name}.json")
        played, worst = Film(plan, 1.0, load_spec()), check_plan(plan).peak_joint
        peak = played.summary().peak
        assert peak.link == worst.modules and f"{worst.value:.2f}" in peak.words
        picture = played.at(peak.time).marked(peak.link)
        assert picture.names == tuple((module, str(module)) for module in worst.modules)
        one, other = picture.centres_mm[list(picture.ringed)]
        assert np.count_nonzero((one - other).round(1)) == 1


def test_a_plan_that_overloads_a_joint_has_its_peak_there():
    summary = film(beam(3)).summary()
    assert summary.peak.link in ((6, 7), (7, 8), (0, 6))
    assert "modules {} and {}".format(*summary.peak.link) in summary.warnings[0]


@pytest.mark.parametrize(
    ("gravity", "whole", "parted"),
    [
        (2, "Step 1 (2 in the file): in a run", "Step 1 (3 in the file): in a run"),
        (4, "Step 1 breaks rule 6", "Step 1 (2 in the file) breaks rule 6"),
    ],
)
def test_a_warning_names_the_step_that_the_page_shows(slide, gravity, whole, parted):
    assert film(slide, gravity).summary().warnings[0].startswith(whole)
    slide["steps"][:1] = [{key: part} for key, part in slide["steps"][0].items()]
    split = film(slide, gravity)
    summary = split.summary()
    assert summary.warnings[0].startswith(parted)
    assert split.at(summary.peak.time).title == "Step 1 of 1"


def test_ground_bears_and_a_load_weighs_and_both_are_drawn_in_their_places():
    cells = [[x, 7, 2] for x in (10, 11, 12, 13)]
    plan = {"format": "telecube-plan/2", "modules": cells, "links": [[0, 1], [1, 2], [2, 3]]}
    plan |= {"ground": [[x, 7, 2] for x in (10, 11, 12)], "loads": [[13, 7, 2, 0.1]]}
    moment = film(plan).at(0)
    assert moment.worst_joint == pytest.approx((0.28 + 0.1) * 9.81 * 0.032 / 0.75, abs=1e-3)
    assert moment.picture.ground.heights == {(x, 0): 2 for x in range(3)}
    ((place_mm, kg),) = moment.picture.loads
    assert (place_mm.tolist(), kg) == ([3 * 64, 0, 2 * 64 + 90], 0.1)


@pytest.mark.parametrize("physics", ["lattice", "mujoco"])
def test_a_simulation_is_drawn_on_its_ground_with_its_loads_and_its_dead(physics):
    if physics == "mujoco":
        pytest.importorskip("mujoco", reason="the mujoco extra is not installed")
    cells, site = [(0, 0, 1), (1, 0, 0), (1, 0, 1)], {"loads": {(1, 0, 1): 0.2}}
    with Simulation(cells, ground={(0, 0): 1}, physics=physics, **site) as sim:
        sim.inject("dead", at=(1, 0, -1))
        picture = TruePicture(rig_of(sim), 60).picture()
    assert picture.ground.heights == {(0, 0): 1}
    assert picture.centres_mm[:, 2] == pytest.approx([96, 32, 96], abs=0.5)
    assert picture.loads[0][0] == pytest.approx([64, 0, 158], abs=15)
    assert [tuple(each) == _markup.DEAD for each in picture.body_colours] == [False, True, False]


def test_scrubbing_a_long_plan_in_any_order(slide):
    back = {"move": [{"modules": [1], "by": [-1, 0, 0]}]}
    out = {"move": [{"modules": [1], "by": [1, 0, 0]}]}
    slide["steps"] = [slide["steps"][0], *[back, out] * 125]
    long = film(slide, 0)
    for step in (251, 100, 3, 201, 99, 200, 101):
        assert long.at(step).picture.centres_mm[1, 0] == (128 if step % 2 else 64)
        assert long.at(step).picture.arms_mm[1, DOWN] == 0


@pytest.mark.parametrize("steps", [0, 1, 25, 1999, 2000, 500_000])
@pytest.mark.parametrize("modules", [1, 120, 5000])
def test_a_saved_page_spans_the_plan_within_its_limits(steps, modules):
    times = saved.saved_times(steps, modules)
    assert (times[0], times[-1]) == (0, steps)
    assert times == sorted(set(times))
    assert len(times) <= min(2000, 500_000 // modules)


def test_a_broken_plan_plays_up_to_its_fault(cli, slide, tmp_path):
    slide["steps"][1] = {"release": [[0, 1]]}
    assert film(slide).steps == 1
    (tmp_path / "p.json").write_text(json.dumps(slide))
    outcome = cli("view", "p.json", "-o", "p.html", "--json")
    assert outcome.status == 0
    assert "Step 2 breaks rule 3" in outcome.json["broken"]
    for shown in (outcome.err, (tmp_path / "p.html").read_text(encoding="utf-8")):
        assert "Step 1 (2 in the file) breaks rule 3" in shown


def test_a_file_name_stays_text_and_the_port_variable_does_not_matter(
    cli, slide_file, tmp_path, monkeypatch
):
    monkeypatch.setenv("TELECUBE_PORT", "sim://")
    named = slide_file.rename(tmp_path / "<img src=x> é.json")
    assert cli("view", named, "-o", "p.html").out.startswith("Wrote p.html.")
    page = (tmp_path / "p.html").read_text(encoding="utf-8")
    assert "<b>&lt;img src=x&gt; é.json</b>" in page
    assert "<img src=x>" not in page


def test_a_live_robot_is_saved_as_it_stands(cli, tmp_path):
    outcome = cli("view", "--port", "sim://2x1x1", "-o", "robot.html", "--json")
    assert outcome.json == {"file": "robot.html", "modules": 2}
    assert "IR link" in (tmp_path / "robot.html").read_text(encoding="utf-8")


def test_with_no_board_and_no_file_it_says_how_to_simulate(cli, monkeypatch):
    monkeypatch.setattr("telecube._client.ports.attached_boards", list)
    outcome = cli("view")
    assert (outcome.status, outcome.err.count("\n")) == (1, 1)
    assert "telecube view --port sim://3x2x2" in outcome.err


@pytest.mark.parametrize(
    ("args", "says"),
    [
        (["missing.json"], "Cannot read missing.json"),
        (["slide.json", "--port", "sim://"], "not both"),
        (["slide.json", "-o", "slide.json"], "named for two things"),
        (["slide.json", "-o", "nowhere/p.html"], "folder does not exist"),
        (["slide.json", "--gravity", "nan"], "Gravity is in g"),
        (["slide.json", "--http-port", "-1"], "--http-port"),
    ],
)
def test_mistakes_get_one_line(cli, slide_file, args, says):
    before = slide_file.read_bytes()
    outcome = cli("view", *args)
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert says in outcome.err
    assert slide_file.read_bytes() == before
