"""Handshake, settings and IR. Nothing here moves."""

import pytest

from telecube._bench.selftest.probes import ir_echoes
from telecube._client.module import handle_of
from telecube_shared.faces import FACES
from telecube_shared.protocol import messages


@pytest.mark.short
def test_handshake_finds_the_same_module_without_rebooting_it(connect):
    with connect() as first:
        identity = first.id, handle_of(first).peer.boot_id
    second = connect()
    assert (second.id, handle_of(second).peer.boot_id) == identity
    assert list(second.status().faces) == list(FACES)


@pytest.mark.short
def test_every_byte_value_comes_back(cube):
    for first in range(0, 256, 64):
        data = bytes(range(first, first + 64))
        assert handle_of(cube).call(messages.ECHO, data) == data


@pytest.mark.short
def test_supply_and_tick_are_within_their_limits(cube):
    status = cube.status()
    assert 6 < status.supply_v < 15
    assert status.tick_worst_us <= 250  # it is 0 where time is virtual


def test_saved_settings_outlast_a_reboot_and_others_do_not(cube):
    in_force = cube.settings.read()
    cube.reboot()
    stored = cube.settings.read()
    name = "latch.max_hold_s"
    other = 123 if stored[name] != 123 else 124
    try:
        cube.settings[name] = other
        cube.settings.save()
        cube.settings[name] = other + 10
        cube.reboot()
        assert cube.settings.read() == {**stored, name: other}
        assert not any(face.homed for face in cube.status().faces.values())
    finally:
        cube.settings[name] = stored[name]
        cube.settings.save()
        cube.settings.update({key: was for key, was in in_force.items() if was != stored[key]})


@pytest.mark.short
def test_each_face_hears_its_own_ir(cube, fitted):
    faces = cube.status().faces
    seeing = [face for face in fitted if "ir" not in faces[face].not_fitted]
    if fitted and not seeing:
        pytest.skip("the wiring names no IR")
    echoes = ir_echoes(cube)
    assert seeing and [face for face in seeing if not echoes[face]] == []


def test_a_message_crosses_to_a_neighbour_and_back(cube):
    neighbours = {module.id: module for module in cube.scan().values()}
    links = [
        (face, n) for face, n in zip(FACES, handle_of(cube).hello.neighbours, strict=True) if n.id
    ]
    if not links:
        pytest.skip("no second module is in sight")
    data = bytes(range(messages.MAX_MESSAGE))
    for face, link in links:
        other, their_face = neighbours[f"{link.id:08x}"], FACES[link.their_face]
        while other.receive() or cube.receive():
            pass
        cube.send(face, data)
        assert other.receive() == (their_face, data)
        other.send(their_face, data[::-1])
        assert cube.receive() == (face, data[::-1])
