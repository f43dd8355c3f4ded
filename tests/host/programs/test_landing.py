"""Blocks in mid-hop are found and landed from their cells and links alone. No firmware runs."""

import random
from collections import Counter

import pytest

from telecube import programs
from telecube._model.lattice import neighbours
from telecube._model.spec import load_spec
from telecube.programs.forming._landing import matches, plan_landing
from telecube.programs.forming._poses import poses
from telecube.reconfigure import Plan
from telecube.reconfigure.judge.replay import replay
from telecube.shapes import load_shape

SPEC = load_spec()


def columns(*rows):
    """Heights in blocks, as digits seen from above."""
    tops = {(x, y): int(c) for y, row in enumerate(rows) for x, c in enumerate(row)}
    return load_shape([(*at, z) for at, top in tops.items() for z in range(top)], blocks=True)


def moments(plan):
    """Each state that the plan goes through, if it latches and parts one joint at a time."""
    for stage in replay(plan):
        links = set(stage.links_before)
        for link in (*stage.latch, *stage.release):
            yield set_down_in_order(stage.before), frozenset(links)
            links ^= {link}
        yield set_down_in_order(stage.before), frozenset(links)


def set_down_in_order(cells):
    low = [min(values) for values in zip(*cells, strict=True)]
    return tuple((x - low[0], y - low[1], z) for x, y, z in cells)


def assert_lands(cells, links):
    """It ends as columns of whole blocks, each fully latched, and joined along the floor."""
    plan = plan_landing(cells, links, SPEC)
    assert (plan.modules, set(plan.links)) == (cells, links)
    for stage in replay(plan):
        cells, links = stage.after, stage.links_after_release
    cells = set_down_in_order(cells)
    blocks = Counter((x // 2, y // 2, z // 2) for x, y, z in cells)
    assert set(blocks.values()) == {8}
    assert all((x, y, z - 1) in blocks for x, y, z in blocks if z)
    joints = {frozenset((cells[one], cells[other])) for one, other in links}
    for cell in cells:
        for other in set(neighbours(cell)).intersection(cells):
            if (cell[0] // 2, cell[1] // 2) == (other[0] // 2, other[1] // 2):
                assert {cell, other} in joints
    floor = [cell for cell in cells if not cell[2]]
    row = [tuple(map(floor.index, joint)) for joint in joints if joint.issubset(floor)]
    replay(Plan(tuple(floor), tuple(row)))  # which raises unless they are one piece
    return plan


@pytest.mark.parametrize("face", range(4))
def test_the_poses_are_those_that_the_modules_go_through(face, rule_file):
    name = ("east", "west", "north", "south")[face]
    dx, dy, _ = neighbours((0, 0, 0))[face]
    rule = f"async def main(cube):\n    if cube.id == ID:\n        await cube.hop({name!r}, 3, 0)"
    first = programs.try_rule(rule_file("def main(cube): cube.report(id=cube.id)"), "2x2x6", 1)
    run = programs.try_rule(
        rule_file(rule.replace("ID", repr(first.reports[0, 0, 0].values["id"]))), "2x2x6", 1e4
    )
    seen = [
        set(stage.after) - set(load_shape("2x2x4")) for stage in replay(run.plan) if stage.groups
    ]
    assert seen == [pose.cells for pose in poses(face, 2, 0)[1:]]
    assert min(seen[-1]) == (2 * dx, 2 * dy, 0)


def test_a_block_is_landed_from_every_moment_of_a_roll():
    for cells, links in moments(programs.try_form("4x2x2", "2x2x4").plan):
        assert_lands(cells, links)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "goal"),
    [
        (columns("111"), columns("3")),  # a climb from the floor
        (columns("1", "3"), columns("4")),
        (columns("3"), columns("1", "1", "1")),  # a descent to it
        (columns("23"), columns("14")),  # a grip, in a hollow
        (columns("4", "1"), columns("3", "2")),
        (columns("222"), columns("123")),  # a slide
    ],
)
def test_a_block_is_landed_from_every_moment_of_each_kind_of_hop(start, goal):
    for cells, links in moments(programs.try_form(start, goal).plan):
        assert_lands(cells, links)


@pytest.mark.slow
def test_several_blocks_are_landed_at_once():
    states = list(moments(programs.try_form("6x4x2", "6x2x4").plan))
    most = 0
    for cells, links in random.Random(1).sample(states, 30):
        steps = assert_lands(cells, links).steps
        most = max(most, *(len(step.move) for step in steps), 0)
    assert most == 3


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_random_shapes_are_landed_and_so_is_a_landing_that_stopped(seed):
    dice = random.Random(seed)

    def shape():
        tops = Counter({(0, 0): 1})
        while tops.total() < 7:
            tops[dice.choice(neighbours((*dice.choice(sorted(tops)), 0)))[:2]] += 1
        return load_shape([(*at, z) for at, top in tops.items() for z in range(top)], blocks=True)

    states = list(moments(programs.try_form(shape(), shape(), seed=seed).plan))
    for state in dice.sample(states, 12):
        if later := list(moments(assert_lands(*state))):
            assert_lands(*dice.choice(later))


def test_columns_at_rest_need_no_landing():
    plan = programs.try_form(columns("21"), columns("12")).plan
    assert not plan_landing(plan.modules, plan.links, SPEC).steps


def test_what_no_hop_leads_to_is_not_matched():
    ledge = load_shape([(0, 0, 0), (0, 0, 1), (1, 0, 1), (2, 0, 1)], blocks=True)
    for shape in (ledge, load_shape("4x4x1"), load_shape("4x2x3"), load_shape("3x2x2")):
        assert not any(matches(shape))
