import json
from dataclasses import replace
from pathlib import Path

import pytest

import telecube
from telecube._model.ground import Ground
from telecube.reconfigure import (
    BrokenRule,
    Move,
    NoPlan,
    Plan,
    Step,
    check_plan,
    make_plan,
    run_plan,
)
from telecube.reconfigure.judge.replay import replay
from telecube.shapes.ground import load_ground
from telecube.sim import Simulation
from tests.host.reconfigure.plans import latched

slow = pytest.mark.slow
STEP = {(x, y): 1 for x in range(5, 20) for y in range(-8, 10)}
DITCH = {(7, y): -3 for y in range(-40, 40)}
MAP = {(2, 0): 2, (2, 1): 2, (0, 1): -1, (-1, 1): 1}


ROW = [(x, 0, 0) for x in range(3)]
PUSH = Step(move=(Move((2,), (1, 0, 0)),))


@pytest.mark.parametrize(
    "text",
    [
        "1 -1 0 2\n0 S 0.000e+00 2\n",
        "\ufeffMy steps\r\n\r\n1,-1,0,2\r\n0,s,0,2\r\n\r\n",
        'sep=;\n"1";"-1";"0";"2,0";\n"0";"S";"0";"2,0";\n;;;;\n',
        "# north\n 1\t\u22121\t0\t+2.0\n 0\tS\t0\t2  # the step\n",
    ],
)
def test_a_map_reads_as_people_save_it(tmp_path, text):
    (tmp_path / "map.txt").write_text(text, "utf-8", newline="")
    assert load_ground(tmp_path / "map.txt") == MAP


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0 0 2\nS 0\n", "ragged: line 2 has 2 heights, and line 1 has 3"),
        ("0 0 2\n", "0 cells marked S"),
        ("S S\n", "2 cells marked S"),
        ("S 0 1.5\n", "line 1 has '1.5'"),
        ("0 0 x 2\nS 0 0 2\n", "line 1 has 'x'"),
        ("S,#N/A,2\n", "line 1 has '#n/a'"),
        ("S,,2\n", "an empty cell"),
        ("S 101\n", "limit of ±100"),
        ("S" + " 0" * 256, "limit of 256"),
        ("S\n" + "0\n" * 256, "limit of 256"),
    ],
)
def test_a_bad_map_gets_one_line(cli, tmp_path, text, cause):
    (tmp_path / "map.txt").write_text(text)
    ran = cli("plan", "2x2x2", "--ground", tmp_path / "map.txt", "-o", tmp_path / "p.json")
    assert ran.status == 2 and cause in ran.err and ran.err.count("\n") == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"ground": {(1, 0): 1}}, "inside the ground"),
        ({"ground": {(x, y): -1 for x in (0, 1) for y in (0, 1)}}, "in the air"),
        ({"ground": {(1, 0): 0.5}}, "whole numbers"),
        ({"loads": {(5, 0, 1): 0.3}}, "no module"),
        ({"loads": {(0, 0, 0): 0.3}}, "cell above"),
        ({"loads": {(0, 0, 1): -1}}, "out of range"),
        ({"loads": [(0, 0, 1)]}, "kg by cell"),
    ],
)
def test_the_planner_and_the_simulator_refuse_the_same_mistakes(options, cause):
    with pytest.raises(ValueError, match=cause):
        make_plan("2x2x2", "2x2x2", **options)
    with pytest.raises(ValueError, match=cause):
        Simulation("2x2x2", **options)


def test_the_commands_take_a_site(cli):
    Path("map.csv").write_text("0,0,0,0,0,0,3\nS,0,0,0,0,0,3\n")
    site = [
        "--ground",
        "map.csv",
        "--fixed",
        "0,0,0",
        "--load",
        "0,1,1=100g",
        "--goal-load",
        "3,1,1=0.2",
    ]
    assert cli("plan", "4x2x2", "--from", "4x2x2", *site, "-o", "p.json").status == 0
    plan = Plan.load("p.json")
    assert (plan.ground, plan.fixed) == ({(6, 0): 3, (6, 1): 3}, ((0, 0, 0),))
    assert (plan.loads, plan.goal_loads) == ({(0, 1, 1): pytest.approx(0.1)}, {(3, 1, 1): 0.2})
    assert "Goal bears" in cli("check", "p.json", "--mjcf", "p.xml").out
    model = pytest.importorskip("mujoco").MjModel.from_xml_path("p.xml")
    assert model.body("load_3").mass == pytest.approx(0.1)
    for wrong in ("0,1,1", "0,1,1=heavy", "0,1=1"):
        assert cli("plan", "4x2x2", "--load", wrong).status == 2


def test_the_boxes_of_a_map_cover_each_cell_once():
    heights = {(x, y): (7 * x + 3 * y * y) % 4 - 1 for x in range(-2, 5) for y in range(4)}
    boxes = Ground(heights).boxes()
    for x in range(-4, 7):
        for y in range(-2, 6):
            tops = [box.height for box in boxes if x in box.xs and y in box.ys]
            assert (tops or [-1]) == [heights.get((x, y), 0)]


def test_only_ground_and_loads_need_the_second_format(tmp_path):
    path, plain = tmp_path / "plan.json", latched(ROW, PUSH)
    for site, version in (
        ({}, 1),
        ({"fixed": ((0, 0, 0),)}, 1),
        ({"ground": {(9, 0): -2}}, 2),
        ({"loads": {(0, 0, 0): 0.3}}, 2),
        ({"goal_loads": {(3, 0, 0): 0.1}}, 2),
    ):
        replace(plain, **site).save(path)
        assert json.loads(path.read_text())["format"] == f"telecube-plan/{version}"
        assert Plan.load(path) == replace(plain, **site)


@pytest.mark.parametrize(
    ("plan", "rule", "cause"),
    [
        (latched(ROW, PUSH, ground={(3, 0): 1}), 2, "module 2 is inside the ground"),
        (latched(ROW, PUSH, fixed=((2, 0, 0),)), 4, "is fixed"),
        (latched(ROW, PUSH, ground={(0, 0): -1, (1, 0): -1}), 5, "no still module"),
        (latched(ROW, PUSH, loads={(2, 0, 0): 0.3}), 6, "tips|joint"),
        (
            latched(
                [*ROW, (0, 0, 1), (1, 0, 1)],
                Step(release=((1, 4),), move=(Move((4,), (1, 0, 0)),)),
                loads={(2, 0, 0): 0.1},
            ),
            2,
            "the load on module 2 collides with module 4",
        ),
    ],
)
def test_check_holds_a_plan_to_its_site(plan, rule, cause):
    with pytest.raises(BrokenRule, match=cause) as caught:
        check_plan(plan)
    assert caught.value.rule == rule


def test_a_shelf_bears_what_a_lever_says():
    base = [(x, y, z) for x in range(4) for y in range(3) for z in (0, 1)]
    shelf = latched([*base, (4, 1, 1), (5, 1, 1)], goal_loads={(5, 1, 1): 0.01})
    # The root's plates are 32 and 96 mm from the two modules, and may bear 0.9 of 0.75 N·m.
    most_kg = (0.9 * 0.75 / 9.81 - 0.28 * (0.032 + 0.096)) / 0.096
    assert check_plan(shelf).bears_kg == pytest.approx(most_kg, abs=0.001)
    with pytest.raises(
        BrokenRule, match=r"bears 0\.343 kg, limited by the joint of modules 21 and 24"
    ):
        check_plan(replace(shelf, goal_loads={(5, 1, 1): 0.35}))
    with pytest.raises(NoPlan, match=r"0\.343 kg.* \(3, 1, 1\) and \(4, 1, 1\)") as caught:
        make_plan(None, shelf.modules, goal_loads={(5, 1, 1): 0.35})
    assert caught.value.proven and caught.value.limit == "joint"


@pytest.mark.parametrize("cell", [(0, 0, 0), (3, 1, 1)])
def test_a_fixed_module_never_moves(cell):
    plan, report = make_plan("4x2x2", "2x2x4", max_joint=1, fixed=[cell])
    assert not any(plan.modules.index(cell) in stage.movers for stage in replay(plan))
    assert max(z for _, _, z in report.end) == 3 and plan.fixed == (cell,)


def test_a_goal_with_no_place_for_the_fixed_modules_is_refused():
    with pytest.raises(NoPlan, match="no place") as caught:
        make_plan("4x2x2", "4x2x2", shift=(9, 0), fixed=[(0, 0, 0)])
    assert caught.value.proven


def test_static_modules_of_pathfinder_are_fixed(tmp_path):
    cells = [(x + 5, y + 2, z) for x in range(4) for y in (0, 1) for z in (0, 1)]
    modules = [{"position": cell, "static": cell == (8, 2, 0)} for cell in cells]
    (tmp_path / "start.json").write_text(json.dumps({"modules": modules}))
    assert make_plan(tmp_path / "start.json", "2x2x4", max_joint=1)[0].fixed == ((3, 0, 0),)


def test_a_load_stays_on_top_through_a_change_of_shape():
    plan, report = make_plan("4x2x2", "2x2x4", loads={(3, 0, 1): 0.1})
    assert report.end[plan.modules.index((3, 0, 1))][2] == 3 and not report.warnings


def test_it_goes_round_a_wall_and_over_a_ditch():
    wall = {(6, y): 6 for y in range(-1, 4)}
    plan, report = make_plan("4x4x2", "4x4x2", shift=(9, 0), ground=wall)
    assert min(report.end) == (9, 0, 0) and not report.warnings
    assert not any(cell[:2] in wall for stage in replay(plan) for cell in stage.after)
    plan, report = make_plan("6x2x2", "6x2x2", shift=(9, 0), ground=DITCH)
    assert min(report.end) == (9, 0, 0) and not report.warnings
    assert {cell[1:] for stage in replay(plan) for cell in stage.after} == {
        c[1:] for c in plan.modules
    }


def test_a_goal_that_is_walled_in_is_refused():
    ring = {(x, y): 9 for x in range(6, 14) for y in range(-2, 6) if x in (6, 13) or y in (-2, 5)}
    with pytest.raises(NoPlan, match="over the ground, or round it"):
        make_plan("4x4x2", "4x4x2", gravity=0, shift=(8, 0), ground=ring)


@pytest.mark.parametrize("physics", ["lattice", "mujoco"])
def test_a_simulated_robot_stands_on_a_step_and_feels_its_load(physics):
    cells, ground = [(0, 0, 0), (0, 0, 1), (1, 0, 1), (2, 0, 1)], {(2, 0): 1}
    bare = Simulation([*cells, (3, 0, 1)], physics=physics)
    propped = Simulation([*cells, (3, 0, 1)], physics=physics, ground=ground)
    laden = Simulation([*cells, (3, 0, 1)], physics=physics, ground=ground, loads={(3, 0, 1): 0.2})
    for sim in (bare, propped, laden):
        sim.run(1.5)
    assert bare.mishaps and not propped.mishaps and not laden.mishaps
    # The last module hangs out 32 mm from its plates.
    assert laden.worst_joint == pytest.approx(0.48 * 9.81 * 0.032 / 0.75, abs=0.02)


@slow
def test_a_run_that_meets_ground_which_it_was_not_told_of_fails():
    with pytest.raises(telecube.Error, match=r"module 2 .* ran into the ground"):
        run_plan(latched(ROW, PUSH), Simulation(ROW, ground={(3, 0): 1}))
    pushed_back = Simulation(ROW, ground={(3, 0): 1}, physics="mujoco")
    assert not run_plan(latched(ROW, PUSH), pushed_back).reached_goal
    assert pushed_back.centre_mm((2, 0, 0))[0] == pytest.approx(128 + 2, abs=0.5)


@slow
def test_a_robot_climbs_a_step_in_the_lattice():
    plan, _ = make_plan("4x2x2", "4x2x2", shift=(5, 0), ground=STEP)
    sim = Simulation(plan.modules, ground=STEP)
    assert run_plan(plan, sim).reached_goal and not sim.mishaps
    lowest_mm = [min(sim.centre_mm(cell)[axis] for cell in plan.modules) for axis in range(3)]
    assert lowest_mm == pytest.approx([5 * 64, 0, 64 - 2], abs=1.5)  # its feet were 2 mm out
