"""The coupling, against values worked by hand. A module weighs 0.28 * 9.81 = 2.747 N."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from telecube._client import motion
from telecube._model.spec import load_spec
from telecube.sim._bodies import Record
from telecube.sim._mechanics import Mechanics
from telecube.sim._sight import Sight
from telecube.sim._springs import settle

EAST, WEST, NORTH, SOUTH, UP, DOWN = range(6)
WEIGHT_N = 2.747


class Rig:
    """The mechanics alone, with arms and magnets set directly."""

    def __init__(self, cells, offset_mm=0.0):
        self.arms = np.full((len(cells), 6), 2.0)
        self.on = np.ones((len(cells), 6))
        self.time_s = 0.0
        self.loads_n = np.zeros((len(cells), 6))
        self.record = Record()
        self.world = Mechanics(
            np.array(cells) * 64.0 + offset_mm, self.arms, load_spec(), self.record
        )
        self.sight = Sight(self.world, load_spec())

    def wait(self):
        for _ in range(2):
            self.time_s += 0.1
            self.world.update(self.arms, self.on, 1 - self.on, self.loads_n, self.time_s)

    def move(self, body, face, mm):
        for now_mm in np.linspace(self.arms[body, face], mm, 40):
            self.arms[body, face] = now_mm
            self.wait()

    def force_n(self, body, face):
        return self.world.forces_n[6 * body + face]

    def x_mm(self):
        return self.world.centres_mm[:, 0]


def line(count):
    return Rig([(x, 0, 0) for x in range(count)])


def test_the_lighter_side_slides_with_half_its_weight():
    rig = line(3)
    rig.move(0, EAST, 12)
    assert rig.x_mm() == pytest.approx([-10, 64, 128], abs=0.06)
    assert rig.force_n(0, EAST) == rig.force_n(1, WEST) == pytest.approx(WEIGHT_N / 2, rel=0.03)


def test_an_inchworm_travels():
    rig = line(3)
    rig.move(1, EAST, 22)
    for mm in np.linspace(2, 22, 50):
        rig.arms[1, [WEST, EAST]] = mm, 24 - mm
        rig.wait()
    rig.move(1, WEST, 2)
    assert rig.x_mm() == pytest.approx([20, 84, 148], abs=0.15)


def test_a_pull_inside_a_loop_meets_two_links_in_series_and_can_overload_them():
    rig = Rig([(0, 0, 0), (1, 0, 0), (0, 1, 0), (1, 1, 0)])
    rig.move(0, EAST, 1)
    assert rig.force_n(0, EAST) == pytest.approx(-20, abs=WEIGHT_N / 2 + 0.1)
    assert not rig.record.mishaps
    rig.move(0, EAST, 0)
    rig.move(1, WEST, 1)
    assert rig.record.mishaps == [("overloaded", 0, 1)]


def test_arms_bear_what_stands_on_them():
    rig = Rig([(0, 0, z) for z in range(3)])
    loads_n = [rig.force_n(0, DOWN), rig.force_n(0, UP), rig.force_n(1, UP), rig.force_n(2, UP)]
    assert loads_n == pytest.approx([3 * WEIGHT_N, 2 * WEIGHT_N, WEIGHT_N, 0], abs=0.01)
    rig.move(0, DOWN, 12)
    assert rig.world.centres_mm[:, 2] == pytest.approx([10, 74, 138], abs=0.01)


def test_one_magnet_keeps_a_joint_and_it_takes_both_to_make_one():
    rig = line(2)
    rig.on[0, EAST] = 0
    rig.wait()
    assert rig.world.joints
    rig.on[1, WEST] = 0
    rig.wait()
    rig.on[0, EAST] = 1
    rig.wait()
    assert not rig.world.joints
    rig.move(0, EAST, 1.4)
    rig.on[1, WEST] = 1
    rig.wait()
    assert not rig.world.joints and rig.x_mm() == pytest.approx([0, 64])
    rig.move(0, EAST, 1.6)
    assert rig.world.joints == {EAST: 6 + WEST, 6 + WEST: EAST}


@pytest.mark.parametrize(("off_mm", "latches", "sees"), [(2.9, 1, 1), (3.1, 0, 1), (6, 0, 0)])
def test_faces_out_of_line_push_but_do_not_latch(off_mm, latches, sees):
    rig = Rig([(0, 0, 0), (1, 0, 0)], np.array([(0, 0, 0), (3, off_mm, 0)]))
    rig.move(0, EAST, 10)
    assert np.diff(rig.x_mm()) == pytest.approx(72, abs=0.1)
    assert (bool(rig.world.joints), bool(rig.sight.of(EAST))) == (latches, sees)
    assert rig.record.worst_misalignment_mm == pytest.approx(off_mm * latches, abs=0.01)


def test_ir_bridges_ten_millimetres():
    rig = Rig([(0, 0, 0), (2, 0, 0)])
    rig.move(0, EAST, 30)
    rig.move(1, WEST, 27.9)
    assert not rig.sight.of(EAST)
    rig.move(1, WEST, 28.1)
    assert rig.sight.of(EAST) == [6 + WEST]


def test_a_loose_module_rests_on_the_one_below():
    rig = Rig([(0, 0, 0), (0, 0, 1)])
    rig.on[0, UP] = rig.on[1, DOWN] = 0
    rig.move(0, UP, 0)
    assert not rig.world.joints
    assert rig.world.centres_mm[1, 2] == pytest.approx(62)
    assert rig.force_n(0, UP) == pytest.approx(WEIGHT_N, abs=0.01)


def test_a_plate_in_the_way_is_a_collision():
    rig = Rig([(0, 0, 0), (1, 0, 0), (0, 1, 0), (1, 1, 0), (2, 1, 0)])
    rig.on[1, NORTH] = rig.on[3, SOUTH] = 0
    rig.move(1, NORTH, 0)
    rig.move(4, SOUTH, 10)
    assert not rig.record.mishaps
    rig.move(0, EAST, 20)
    assert rig.record.mishaps == [("collided", 1, 4)]


@given(
    st.lists(st.tuples(st.floats(-1, 1), st.sampled_from([0, 0.03, 0.1])), min_size=3, max_size=7)
)
def test_a_ring_of_springs_settles_as_dry_friction_demands(parts):
    stretch, grip = map(np.array, zip(*parts, strict=True))
    lower = np.arange(len(parts))
    upper = np.roll(lower, -1)
    shift = settle(lower, upper, stretch, grip, np.zeros(len(parts)))
    tension = stretch + shift[upper] - shift
    force = tension - np.roll(tension, 1)
    assert (np.abs(force) <= grip + 1e-5).all()
    sliding = np.abs(shift) > 1e-4
    assert force[sliding] == pytest.approx((grip * np.sign(shift))[sliding], abs=1e-5)


@pytest.mark.telecube("2x2x1")
def test_pulling_on_a_joint_that_is_still_latched_stalls_the_motor(sim, fresh):
    assert not motion.nudge(fresh._handle, {"east": -1.9})
    assert 0.7 < sim.arm("east").position_mm < 1.2  # 20 N on 20 N/mm
    assert sim.latched("east") == (1, 0, 0) and sim.latched("up") is None


@pytest.mark.telecube("2x1x1")
def test_a_latched_arm_drags_its_neighbour(sim, fresh):
    fresh.home("east")
    fresh.move(east=7)
    assert sim.centre_mm((1, 0, 0)) == pytest.approx((69, 0, 0), abs=0.1)
    assert sim.centre_mm() == pytest.approx((0, 0, 0), abs=0.01)


def test_a_single_module_needs_no_numpy():
    code = (
        "import sys, telecube.sim as s; s.Simulation().run(0.1); sys.exit('numpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
