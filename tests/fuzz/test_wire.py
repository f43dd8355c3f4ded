"""Most mutations get a sound CRC again, or they would never get past it."""

import contextlib
import struct
from binascii import crc32
from pathlib import Path

import pytest

import telecube
from telecube._client import requests, status
from telecube._client.peers import Peer
from telecube_shared.faces import FACES
from telecube_shared.protocol import frames, messages, packets

SAMPLES = Path(__file__).parents[1] / "samples"
REQUESTS = [
    (messages.MOVE, requests.move({0: 1.0, 4: 2.0}, 3, 10, 0, 5, {7: b"\x00\x02"})),
    (messages.MOVE, requests.move({0: 1.0}, flags=messages.RELATIVE)),
    (messages.JOG, requests.jog(1, 2)),
    (messages.PUSH, struct.pack(messages.PUSH.payload, 2, 3, 0.1, 1, 0)),
    (messages.PLACE, requests.place(0, 3, True)),
    (messages.RELEASE, requests.release([1], 0.1)),
    (messages.HOME, b"\x03"),
    (messages.SET, b"\x03" + struct.pack(messages.SET.payload.changes, 8, 15)),
    (messages.GET, b"\x05\x00"),
    (messages.DESCRIBE, b"\x05\x00"),
    (messages.WATCH, struct.pack(messages.WATCH.payload, 2, 10, 1, 0) + b"\x00\x01\x03\x02"),
    (messages.READ_SCOPE, bytes(4)),
    (messages.SEND, b"\x01hello"),
    (messages.CUE, struct.pack(messages.CUE.payload, 5, 10)),
    (messages.STATUS, b""),
    (0x20, bytes(12)),
]
STRANGERS = [packets.Packet(k, 1, 2, 0, r, p).pack() for k, p in REQUESTS for r in (b"", b"\x01")]


def assert_unharmed(sim, cube):
    assert cube.status().messages == []
    assert sim.peak_supply_a == 0


def test_serial_frames_from_no_session_switch_nothing_on(sim, fresh, fuzz):
    def feed(body):
        if body[:1] != bytes([messages.HELLO]):
            sim._rig.cable.write(frames.encode(body) + body)
            fresh.sleep(0.003)

    fuzz(STRANGERS, feed)
    assert_unharmed(sim, fresh)


def test_ir_frames_switch_nothing_on(sim, fresh, fuzz):
    from telecube_shared.plant.infrared import Burst

    node = sim._rig.node((0, 0, 0))
    header = [struct.pack("<BBI", kind << 3 | 1, kind, 99) for kind in range(32)]
    arrived = [packets.Packet(k, 1, 2, 0, b"\x00", p, 1).pack() for k, p in REQUESTS]
    samples = [header[2] + body for body in arrived] + [h + bytes(range(10)) for h in header]
    count = 0

    def feed(body):
        nonlocal count
        count += 1
        if body[6:7] != bytes([messages.HELLO]):
            body = body[:1] + bytes([count % 256]) + body[2:400]  # so that none is a repeat
            burst = Burst(frames.encode(body), sim._rig.timeline.now_us, 1)
            node.board.transceivers[0].hear(burst)
            node.board.lit |= 1
            node.expect(burst.end_us)
            fresh.sleep(0.01)

    fuzz(samples, feed)
    assert_unharmed(sim, fresh)


def test_requests_in_a_session_are_run_or_refused_but_never_crash(sim, fresh, fuzz):
    def feed(data):
        kind, payload = data[:1], data[1 : 1 + packets.MAX_PAYLOAD]
        if kind and kind[0] < messages.PROGRESS and kind[0] != messages.KEEPALIVE:
            with contextlib.suppress(ValueError, telecube.Fault):
                fresh._handle.call(kind[0], payload)
            fresh.sleep(0.15 if kind[0] == messages.REBOOT else 0.002)
            assert fresh._handle.state().fault != "crash", fresh._handle.link.text
            fresh.clear()

    fuzz([bytes([kind]) + payload for kind, payload in REQUESTS], feed)
    assert all(sim.arm(face).peak_wire_c < 150 for face in FACES)


def test_stored_settings_never_keep_a_board_from_booting(sim, fresh, fuzz):
    if sim._rig.node((0, 0, 0)).chip.__class__.__name__ != "CPythonChip":
        pytest.skip("a boot of MicroPython for each input takes too long")
    node = sim._rig.node((0, 0, 0))

    def boot(text):
        node.board.files["settings-a"] = b"%08x" % crc32(text) + text
        node.halt()
        node.boot()
        assert fresh.status().messages == []

    fuzz([(SAMPLES / "board-settings-1").read_bytes()[8:]], boot)
    assert sim.peak_supply_a == 0


def test_the_host_survives_any_answer(fresh, fuzz):
    def read(payload):
        for parse in (
            status.read_hello,
            status.read_state,
            lambda p: status.read_status(p, Peer(0)),
        ):
            with contextlib.suppress(telecube.LinkError):
                parse(payload)

    fuzz([fresh._handle.call(messages.HELLO), fresh._handle.call(messages.STATUS)], read)
    assert fresh.status().fault is None
