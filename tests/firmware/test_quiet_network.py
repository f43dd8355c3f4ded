"""The network sends little, and still notices what it must in time."""

from collections import Counter

import pytest

import telecube
from telecube._client import teams
from telecube.sim import Simulation
from telecube_shared.protocol import frames, messages, neighbours
from tests.firmware.test_network import clock_spread_us

FAR = (3, 0, 0)
NAMES = {int(kind): name for name, kind in neighbours.FRAMES.items()}
PACKETS = {int(kind): name for name, kind in (messages.REQUESTS | messages.OTHERS).items()}


class Tap:
    """Counts the frames that modules send, and loses those for which `loses` is true."""

    def __init__(self, sim):
        self.sent = Counter()
        self.loses = lambda cell, name, cast: False
        for cell, node in sim._rig.nodes.items():
            node.board.on_burst = self._tapped(cell, node.board.on_burst)

    def _tapped(self, cell, shine):
        def on_burst(face, burst):
            (body,) = frames.Decoder().feed(burst.data)
            kind = body[0] >> 3
            name = NAMES[kind & ~neighbours.CAST]
            if name in ("packet", "ack_packet"):
                inner = body[neighbours.HEADER.size + (name == "ack_packet")]
                name = PACKETS[inner & ~messages.BUSY if inner & messages.ANSWER else inner]
            self.sent[name] += 1
            if not self.loses(cell, name, kind >= neighbours.CAST):
                shine(face, burst)

        return on_burst


@pytest.fixture
def row():
    """Four modules that have become calm: the simulation, its modules, and a tap."""
    sim = Simulation("4x1x1", plant={"arm.start_mm": 0})
    with telecube.connect(sim) as cube:
        modules = cube.scan()
        for module in modules.values():
            module._handle.place("up", 0)
        sim.run(13)  # by then each has told the host that its wires are surely cold
        yield sim, modules, Tap(sim)


def test_a_robot_at_rest_only_pings_and_seldom(row):
    sim, _, tap = row
    sim.run(48)
    # Three links, nine free faces that call often, and nine that call seldom.
    assert set(tap.sent) == {"ping", "ack"}
    assert tap.sent.total() < 48 * (3 * 2 / 2.2 + 9 / 2.8 + 9 / 20)


@pytest.mark.parametrize("delay_s", [0, 0.5, 1, 1.5, 2])
def test_calm_faces_notice_a_neighbour_go_and_come_within_3_s(row, delay_s):
    sim, _, _ = row
    ends = [sim._rig.node((x, 0, 0)).chip.firmware.network.ir.ports[x - 1] for x in (1, 2)]
    sim.run(delay_s)
    block = sim.inject("ir_blocked", face="east", at=(1, 0, 0))
    sim.run(3)
    assert not any(port.neighbour for port in ends)
    sim.run(5 + delay_s)
    block.clear()
    sim.run(3)
    assert all(port.neighbour for port in ends)


def test_beats_go_unacknowledged_and_only_while_they_are_needed(row):
    sim, modules, tap = row
    modules[FAR].jog("up", 1)
    sim.run(1)
    tap.sent.clear()
    sim.run(6)
    assert tap.sent["beat"] == pytest.approx(3 * 6 / 0.24, abs=3)
    assert tap.sent["ack"] < 15 and not tap.sent["notice"]
    modules[FAR].jog("up", 0)
    sim.run(1.5)
    tap.sent.clear()
    sim.run(2)
    assert not tap.sent["beat"] and modules[FAR].status().fault is None


def test_a_module_runs_on_though_every_cast_is_lost(row):
    sim, modules, tap = row
    tap.loses = lambda cell, name, cast: cast
    modules[FAR].jog("up", 1)
    sim.run(12)
    assert tap.sent["missed"] and sim.arm("up", FAR).position_mm > 11.9


@pytest.mark.parametrize("delay_s", [0, 0.08, 0.16])
def test_a_beat_that_is_repeated_does_not_outlive_the_host(row, delay_s):
    sim, modules, tap = row
    modules[FAR].jog("up", 1)
    sim.run(1 + delay_s)
    tap.loses = lambda cell, name, cast: cast
    sim.run(0.05)
    sim.inject("unplug")
    sim.run(0.45)
    assert not sim.arm("up", FAR).powered


@pytest.mark.parametrize("awake_s", [0, 13])  # at first, neighbours pass for released firmware
def test_beats_go_on_by_the_route_when_an_older_and_shorter_way_goes_dark(awake_s):
    sim = Simulation("2x2x1", plant={"arm.start_mm": 0})
    with telecube.connect(sim) as cube:
        slider = cube.scan()[0, 1, 0]
        slider._handle.place("up", 0)
        sim.run(awake_s)
        slider.jog("up", 1)
        cube._handle.link.routes.part(cube._handle.peer.id, slider._handle.peer.id)
        slider.jog("up", 1.1)  # goes round the ring, while beats still come first by the short way
        sim.run(3)
        sim.inject("ir_blocked", face="north")
        Tap(sim).loses = lambda cell, name, cast: cast and cell == (1, 1, 0)
        sim.run(2)
        assert sim.arm("up", (0, 1, 0)).powered


@pytest.mark.parametrize(("apart_s", "counts"), [(0.3, False), (2**26 / 1e6, True)])
def test_a_beat_counts_again_once_its_number_has_wrapped(row, apart_s, counts):
    sim, _, _ = row
    near, far = (sim._rig.node((x, 0, 0)) for x in (2, 3))
    heard_us = []
    for wait_s in (apart_s, 0.1):
        near.chip.firmware.network.ir.send(0, neighbours.BEAT, b"\x34\x93\1\0\0")
        near.wake_at(round(1e6 * sim.time_s))
        sim.run(wait_s)
        heard_us.append(far.chip.firmware.network.beats.heard_us)
    assert (heard_us[0] != heard_us[1]) == counts


def test_a_far_module_with_the_shortest_timeout_gets_beats_in_time(row):
    sim, modules, _ = row
    modules[FAR].settings["host.timeout_s"] = 0.2
    modules[FAR].jog("up", 1)
    sim.run(4)
    assert sim.arm("up", FAR).position_mm > 3.9
    sim.inject("unplug")
    sim.run(0.25)
    assert not sim.arm("up", FAR).powered


def test_partners_stay_in_step_though_every_cast_is_lost(row):
    sim, modules, tap = row
    tap.loses = lambda cell, name, cast: cast
    arms, apart_mm = [sim.arm("up", (x, 0, 0)) for x in (2, 3)], []
    arms[0].load_n = 12
    sim.every(0.01, lambda: apart_mm.append(abs(arms[0].position_mm - arms[1].position_mm)))
    modules[0, 0, 0].move_together({modules[x, 0, 0]: {"up": 8} for x in (2, 3)})
    assert max(apart_mm) < 0.5 and arms[1].position_mm == pytest.approx(8, abs=0.1)


def drive_far(modules):
    """The last two modules raise an arm each by 8 mm, unpaced, as in a run."""
    one, other = (modules[x, 0, 0]._handle for x in (2, 3))
    teams.drive([teams.Leg(one, 4, 8, 2, partner=other), teams.Leg(other, 4, 8, 2, partner=one)])


def test_unpaced_partners_send_only_signs_of_life(row):
    _, modules, tap = row
    drive_far(modules)
    assert tap.sent["progress"] < 2 * (4 / 0.28 + 3)


def test_unpaced_partners_go_on_though_every_cast_is_lost(row):
    sim, modules, tap = row
    tap.loses = lambda cell, name, cast: cast
    drive_far(modules)
    assert sim.arm("up", FAR).position_mm == pytest.approx(8, abs=0.1)


@pytest.mark.slow
def test_a_joint_is_parted_and_docked_though_every_cast_is_lost():
    sim = Simulation("2x2x1")
    with telecube.connect(sim) as cube:
        Tap(sim).loses = lambda cell, name, cast: cast
        cube.scan()
        cube.undock("east")
        assert not sim.latched("east")
        cube.dock("east")
    assert sim.latched("east")


def test_a_short_answer_goes_with_the_ack_of_its_request(row):
    _, modules, tap = row
    for _ in range(20):
        assert modules[1, 0, 0]._handle.call(messages.ECHO, b"hello") == b"hello"
    assert tap.sent["echo"] == tap.sent["reply"] == 20 and tap.sent["ack"] < 25


def test_a_cue_goes_only_toward_those_that_wait_for_it(row):
    _, modules, tap = row
    modules[0, 0, 0].move_together({modules[x, 0, 0]: {"up": 1} for x in (0, 1)})
    assert tap.sent["flood"] == 1


def test_the_end_of_a_far_move_is_told_without_being_asked_for(row):
    sim, modules, tap = row
    modules[FAR].move(up=3, wait=False)
    modules[FAR].sleep(1)
    tap.sent.clear()
    modules[FAR].wait()
    assert not tap.sent["state"]
    assert sim.arm("up", FAR).position_mm == pytest.approx(3, abs=0.1)


def test_clocks_beyond_a_module_that_rebooted_agree_as_soon_as_it_is_greeted(row):
    sim, modules, _ = row
    sim._rig.node((1, 0, 0)).board.clock_start_us -= 700_000  # a real clock starts again
    sim.inject("reboot", at=(1, 0, 0))
    sim.run(6)
    assert clock_spread_us(sim) > 500_000
    modules[1, 0, 0].status()
    sim.run(0.1)
    assert clock_spread_us(sim) < 1000


@pytest.mark.parametrize("just_heard", [False, True])
def test_a_beat_does_not_wait_for_a_long_frame_on_another_face(row, just_heard):
    sim, _, tap = row
    firmware, sent = sim._rig.node((1, 0, 0)).chip.firmware, []
    ir, clock = firmware.network.ir, firmware.clock
    tap.loses = lambda cell, name, cast: cell == (1, 0, 0) and sent.append(name)
    clock.update(sim._rig.node((1, 0, 0)).board.now_us())
    ir.send(0, neighbours.MAIL, bytes(64))
    ir.send(1, neighbours.BEAT | neighbours.CAST, bytes(5), True)
    if just_heard:  # so that it must let its neighbour turn round first
        ir.ports[1].heard_us, ir.ports[1].taken_ms = clock.us, clock.ms
    ir.transmit()
    sim.run(3)
    assert sent.index("beat") < sent.index("mail")


def test_packets_that_wait_for_one_face_share_a_frame(row):
    _, modules, tap = row
    handles = [module._handle for module in modules.values()]
    calls = [(handle.peer, messages.ECHO, bytes([x]) * x) for x, handle in enumerate(handles)]
    assert handles[0].link.call_all(calls) == [payload for _, _, payload in calls]
    assert tap.sent["bundle"] and tap.sent["echo"] < 1 + 2 + 3


def test_a_bundle_that_meets_a_cut_link_is_sent_another_way():
    sim = Simulation("3x2x1", compiled=False)
    with telecube.connect(sim) as cube:
        peers = [module._handle.peer for module in cube.scan().values()]
        tap, start_s = Tap(sim), sim.time_s
        sim.inject("ir_blocked", face="east")
        assert cube._handle.link.call_all((p, messages.ECHO, b"x") for p in peers) == [b"x"] * 6
        assert tap.sent["bundle"] >= 14 and sim.time_s - start_s < 1
