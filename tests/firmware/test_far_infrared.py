"""IR that reaches past the neighbours: what faces hear, what they carry, and what a scan finds."""

import random
import struct
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

import telecube
from telecube._client import layouts
from telecube._model.lattice import neighbours
from telecube._model.spec import load_spec
from telecube.sim import Simulation
from telecube.sim._sight import Sight
from telecube_shared.plant.infrared import Burst, Transceiver
from telecube_shared.protocol import frames
from tests.firmware.test_network import ids, true_ids

EAST, WEST = 0, 1
U = [(0, 0, 0), (0, 1, 0), (1, 1, 0), (2, 1, 0), (2, 0, 0)]
# The cabled module's east face looks at two others, 4 cells away and 17° apart.
FORK = [(0, 0, 0), *((x, 0, 1) for x in range(5)), (4, 0, 0), (4, 1, 0)]
# A ring with one cell empty. Module 1,0,0 could as well be docked at the other end of the gap.
OPEN_RING = [(0, 0, 0), (1, 0, 0), (3, 0, 0), (0, 1, 0), (3, 1, 0), *((x, 2, 0) for x in range(4))]


def far(shape, seed=0, **plant):
    return Simulation(
        shape, seed=seed, compiled=False, plant={"ir.range_mm": 300, "arm.start_mm": 2, **plant}
    )


def in_sight(sim, cell=(0, 0, 0), face=EAST):
    return {node.cell for node, _ in sim._rig.world.in_sight(sim._rig.nodes[cell], face)}


@pytest.mark.parametrize(
    ("plant", "seen"),
    [
        ({}, {(4, 0, 0), (4, 1, 0)}),
        ({"ir.half_angle_deg": 17.5}, {(4, 0, 0), (4, 1, 0)}),  # tan 17.1° = (64 - 5) / 192
        ({"ir.half_angle_deg": 16.5}, {(4, 0, 0)}),
        ({"ir.range_mm": 195}, {(4, 0, 0)}),
        ({"ir.range_mm": 191}, set()),
    ],
)
def test_light_has_a_cone_and_a_range(plant, seen):
    sim = far(FORK, **plant)
    assert in_sight(sim) == seen
    assert all((0, 0, 0) in in_sight(sim, cell, WEST) for cell in seen)


def test_a_body_hides_those_behind_it():
    sim = far([*FORK, (2, 0, 0)], **{"ir.range_mm": 1000, "ir.half_angle_deg": 10})
    assert in_sight(sim) == {(2, 0, 0)}


def test_a_plate_blocks_the_light():
    """From 0,0,0 to 4,0,1 the ray rises from 21 to 41 mm as it passes a third module, whose up
    plate is as high as its arm is long."""
    centres_mm = np.array([(0, 0, 0), (256, 0, 64), (128, 0, -30)], float)
    for arm_mm, seen in (15, [6 + WEST]), (30, []):
        arms_mm = np.array([2.0] * 16 + [arm_mm, 2.0])
        bodies = SimpleNamespace(centres_mm=centres_mm, arms_mm=arms_mm, joints={}, updates=0)
        bodies.axes, bodies.scenery = np.tile(np.eye(3), (3, 1, 1)), None
        assert [
            arm for arm in Sight(bodies, load_spec({"ir.range_mm": 300})).of(EAST) if arm < 12
        ] == seen


def test_two_senders_garble_each_other():
    face = Transceiver(115200)
    for data in b"\x0f\xff", b"\xf3\x55":
        face.hear(Burst(data, 0, face.byte_us))
    assert set(face.read(1000)) == {0x03, 0x55}


@pytest.mark.parametrize("range_mm", [200, 1000])
def test_the_u_is_scanned_exactly(range_mm, caplog):
    sim = far(U, **{"ir.range_mm": range_mm})
    with telecube.connect(sim) as cube:
        assert ids(cube.scan()) == true_ids(sim)
        assert cube.status().faces["east"].neighbour and not caplog.messages


def test_routes_keep_to_joints_and_cross_a_gap_only_when_they_must():
    sim = far(U)
    with telecube.connect(sim) as cube:
        other = cube.scan()[2, 0, 0]
        routes = cube._handle.link.routes
        assert len(routes.route(routes.root, other._handle.peer.id, sim.time_s)) == 4
        sim.inject("ir_blocked", face="north")
        assert other.status().fault is None


def test_a_scan_that_two_shapes_fit_names_the_module_and_both_cells(caplog):
    sim = far(OPEN_RING, **{"ir.half_angle_deg": 10})
    with telecube.connect(sim) as cube:
        scan = cube._handle.scan()
        assert [module.id for module in scan.ambiguous] == [true_ids(sim)[1, 0, 0]]
        (warning,) = scan.warnings
        assert "1,0,0 could be at 2,0,0" in warning or "2,0,0 could be at 1,0,0" in warning
        sim.inject("ir_blocked", face="east", at=(1, 0, 0))  # as the warning advises
        assert ids(cube.scan()) == true_ids(sim) and not caplog.messages


def winding(seed, count=20):
    dice, cells = random.Random(seed), [(0, 0, 0)]
    while len(cells) < count:
        cell = dice.choice(neighbours(dice.choice(cells[-2:] if dice.random() > 0.15 else cells)))
        cells += [cell] * (cell not in cells)
    return cells


@pytest.mark.parametrize("seed", range(4))
def test_winding_shapes_are_scanned_exactly(seed, caplog):
    sim = far(winding(seed), seed)
    with telecube.connect(sim) as cube:
        assert ids(cube.scan()) == true_ids(sim) and not caplog.messages


def test_sightings_that_no_shape_fits_give_no_layout():
    round_in_a_circle = [layouts.Sighting(*ends, 0, 1) for ends in pairwise([1, 2, 3, 1])]
    assert layouts.find([1, 2, 3], round_in_a_circle) == ([], True)


@pytest.mark.parametrize("seed", range(3))
def test_a_face_that_hears_several_has_no_neighbour_and_carries_nothing(seed):
    sim = far(FORK, seed)
    with telecube.connect(sim) as cube:
        modules = cube.scan()
        assert ids(modules) == true_ids(sim)
        ends = [(cube, "east"), (modules[4, 0, 0], "west"), (modules[4, 1, 0], "west")]
        sim.run(4)
        for _ in range(12):
            sim.run(0.37)
            assert not any(module.status().faces[face].neighbour for module, face in ends)
        for module, face in ends:
            with pytest.raises(telecube.Fault, match="no neighbour"):
                module.send(face, b"for whom?")
        assert [module.receive() for module in modules.values()] == [None] * len(FORK)

        sim.inject("ir_blocked", face="west", at=(4, 1, 0))
        sim.run(3.5)
        cube.send("east", b"for you")
        assert modules[4, 0, 0].receive() == ("west", b"for you")


class Strangers:
    """Plays frames of the first protocol at a lone module's east face, and keeps what it sends."""

    def __init__(self, sim):
        self._sim, self._node, self.sent = sim, sim._rig.nodes[0, 0, 0], []
        self.on_frame = lambda kind, sequence: None
        self._node.board.on_burst = self._hear

    def _hear(self, face, burst):
        for body in frames.Decoder().feed(burst.data) if face == EAST else ():
            first, sequence, sender = struct.unpack_from("<BBI", body)
            self.sent.append((first >> 3, sender))
            self.on_frame(first >> 3, sequence)

    def say(self, sender, kind, sequence, payload=b"", in_us=0):
        data = frames.encode(struct.pack("<BBI", kind << 3 | WEST, sequence, sender) + payload)
        burst = Burst(data, round(self._sim.time_s * 1e6) + in_us, 10e6 / 115200)
        self._sim._rig.light._show(self._node, EAST, burst)


ACK, PING, MAIL, CROWDED = 0, 1, 5, 8


def test_a_repeat_is_not_taken_twice_because_another_spoke_in_between(sim, fresh):
    strangers = Strangers(sim)
    for sender, kind, payload in (11, MAIL, b"once"), (22, PING, b""), (11, MAIL, b"once"):
        strangers.say(sender, kind, 7, payload)
        sim.run(0.02)
    assert [fresh.receive(), fresh.receive()] == [("east", b"once"), None]
    assert strangers.sent[-1] == (CROWDED, 0)  # released firmware passes over a sender of 0


def test_an_ack_from_another_module_is_not_taken_for_the_neighbours(sim, fresh):
    strangers = Strangers(sim)
    strangers.say(11, PING, 1)
    sim.run(0.02)
    strangers.on_frame = lambda kind, sequence: strangers.say(22, ACK, sequence, in_us=3000)
    with pytest.raises(telecube.Fault, match="no neighbour"):
        fresh.send("east", b"for 11")
