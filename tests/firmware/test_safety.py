import struct

import pytest

import telecube
from telecube._client import requests
from telecube_firmware import app
from telecube_shared.faces import FACES
from telecube_shared.protocol import frames, messages
from telecube_shared.protocol.packets import Packet


@pytest.fixture
def busy(sim, cube):
    """Mid-move, with a wire hot."""
    sim.run(9)
    cube.move(up=30, down=30, wait=False)
    cube._handle.call(messages.RELEASE, requests.release([0], 30))
    sim.run(1)
    assert sim.arm("up").powered
    assert sim.arm("east").heating
    return cube


@pytest.mark.parametrize("speed_mm_s", [None, 1, 0.2])
def test_a_jam_stops_its_motor_and_the_others_keep_their_place(sim, cube, trace, speed_mm_s):
    cube.move(east=20, west=20, speed_mm_s=speed_mm_s, wait=False)
    sim.run(1)
    jam = sim.inject("jam", face="east")
    jammed_s = sim.time_s
    powered = trace(lambda: sim.arm("east").powered)
    with pytest.raises(telecube.Fault, match=r"^east: stalled at .* on the way to 20 mm") as caught:
        cube.wait()
    assert (caught.value.code, caught.value.face) == ("stall", "east")
    assert max(s for s, on in powered if on) - jammed_s < 0.25
    assert abs(sim.arm("west").position_mm - sim.arm("east").position_mm) < 0.25

    jam.clear()
    with pytest.raises(telecube.Fault, match="stalled"):  # it stays until cleared
        cube.move(east=1)
    cube.move(north=0.5)
    cube.clear()
    cube.move(east=1)
    assert sim.arm("east").position_mm == pytest.approx(1, abs=0.01)


def test_an_arm_held_back_and_let_go_does_not_overshoot(sim, cube, trace):
    places = trace(lambda: sim.arm("up").position_mm)
    cube.move(up=2, wait=False)
    sim.run(0.35)
    jam = sim.inject("jam", face="up")
    sim.run(0.08)
    jam.clear()
    cube.wait()
    assert max(mm for _, mm in places) == pytest.approx(2, abs=0.02)


@pytest.mark.parametrize(
    ("kind", "options", "within_s"),
    [
        ("unplug", {}, 0.5),
        ("byte_errors", {"rate": 0.5}, 0.5),
        ("crash", {}, 0.01),
        ("crash", {"error": MemoryError}, 0.01),
        ("hang", {}, 0.26),
        ("hang", {"tick": True}, 0.06),
        ("reboot", {}, 0.06),
        ("brownout", {}, 0.06),
        ("low_supply", {}, 0.02),
    ],
)
def test_every_failure_ends_with_all_off(sim, busy, anything_on, trace, kind, options, within_s):
    sim.inject(kind, **options)
    sim.run(within_s)
    after = trace(anything_on)
    sim.run(4)
    assert after and not any(on for _, on in after)


@pytest.mark.parametrize(
    ("kind", "options", "code"),
    [
        ("unplug", {}, "host_lost"),
        ("crash", {}, "crash"),
        ("pause", {"seconds": 0.4}, "hang"),
        ("low_supply", {}, "supply"),
    ],
)
def test_the_cause_stays_until_cleared_and_homing_is_kept(sim, busy, kind, options, code):
    fault = sim.inject(kind, **options)
    sim.run(1)
    fault.clear()
    assert busy.status().fault == code
    with pytest.raises(telecube.Fault) as caught:
        busy.move(up=1)
    assert (caught.value.code, caught.value.face) == (code, None)
    busy.clear()
    busy.move(up=4)
    assert sim.arm("up").position_mm == pytest.approx(4, abs=0.01)


def test_a_crash_shows_its_traceback(sim, cube, caplog):
    with caplog.at_level("INFO", "telecube"):
        sim.inject("crash")
        cube.sleep(0.1)
    assert "RuntimeError: an injected crash" in caplog.text


def test_a_hung_board_is_reset_by_its_watchdog(sim, busy):
    sim.inject("hang")
    sim.run(3)
    assert not busy.status().faces["up"].homed
    assert busy._handle.hello.reset_cause == "watchdog"


def test_a_reboot_mid_move_voids_homing_and_replays_nothing(sim, cube):
    timer = sim.every(1, lambda: (sim.inject("reboot"), timer.cancel()))
    with pytest.raises(telecube.Fault, match="rebooted") as caught:
        cube.move(up=30)
    assert caught.value.code == "reboot"
    sim.run(3)
    assert sim.arm("up").position_mm < 5.2
    with pytest.raises(telecube.Fault, match="not homed"):
        cube.move(up=30)


def test_closing_turns_all_off_and_is_no_fault(sim, busy, anything_on):
    busy.close()
    sim.run(0.01)
    assert not anything_on()
    sim.run(2)
    with telecube.connect(sim) as cube:
        assert cube.status().messages == []
        assert cube.status().faces["up"].homed


@pytest.mark.parametrize("seconds", [0.005, 0.015, 0.05])
def test_a_frozen_main_loop_loses_nothing(sim, cube, trace, seconds):
    cube.move(**dict.fromkeys(FACES, 5), speed_mm_s=4, wait=False)
    sim.every(seconds + 0.01, lambda: sim.inject("pause", seconds=seconds))
    sim.run(0.2)
    speeds = trace(lambda: sim.arm("up").speed_mm_s)
    while sim.arm("up").position_mm < 4:
        assert cube._handle.call(messages.ECHO, b"flood") == b"flood"
    assert speeds and all(abs(speed - 4) < 0.25 for _, speed in speeds)
    cube.wait()
    assert sim.arm("up").position_mm == pytest.approx(5, abs=0.01)


def test_hall_glitches_are_counted_and_the_position_stays_true(sim, cube):
    sim.inject("hall_noise", face="up", rate_hz=2000)
    sim.inject("hall_skip", face="down")
    cube.move(up=5, down=5)
    cube.move(up=2, down=2)
    for face in ("up", "down"):
        assert sim.arm(face).position_mm == pytest.approx(2, abs=0.01)
        assert cube.status().faces[face].hall_glitches > 100
    assert cube.status().faces["east"].hall_glitches == 0


@pytest.mark.parametrize("line", range(3))
@pytest.mark.parametrize("level", range(2))
def test_a_stuck_hall_line_faults_its_face(sim, cube, line, level):
    cube.move(up=20, wait=False)
    sim.run(0.3)
    before_mm = sim.arm("up").position_mm
    sim.inject("hall_stuck", face="up", line=line, level=level)
    with pytest.raises(telecube.Fault, match="up: a hall line") as caught:
        cube.wait()
    assert caught.value.code == "hall"
    assert not sim.arm("up").powered
    assert sim.arm("up").position_mm - before_mm < 0.15
    assert not cube.status().faces["up"].homed


@pytest.mark.telecube(spec={"motor.max_winding_c": 45, "motor.housing_time_s": 20})
def test_the_winding_model_stops_a_motor_before_it_overheats(sim, cube):
    sim.arm("up").load_n = 17
    with pytest.raises(telecube.Fault, match="up: the winding reached"):
        cube.move(up=36)
    assert 27 < sim.arm("up").peak_winding_c < 45


def test_a_move_that_crawls_misses_its_deadline(sim, cube):
    """The load follows the speed, or the motor would stall where its torque dips."""
    cube.settings["arm.force_limit_n"] = 40
    arm = sim.arm("up")
    sim.every(0.001, lambda: setattr(arm, "load_n", min(40, 15 + 90 * max(0, arm.speed_mm_s))))
    with pytest.raises(telecube.Fault, match="took too long"):
        cube.move(up=8)
    assert not sim.arm("up").powered


def test_a_host_that_stops_reading_costs_only_counted_frames(sim, cube, trace):
    samples = []
    cube._handle.peer.listener = lambda kind, payload: samples.append(payload)
    cube._handle.call(
        messages.WATCH, struct.pack(messages.WATCH.payload, 1, 0, 0, 0) + b"\x00\x04" * 4
    )
    cube.jog("up", 3)
    sim.run(0.3)
    speeds = trace(lambda: sim.arm("up").speed_mm_s, 0.01)
    sim.run(10)  # nothing reads the port meanwhile
    assert speeds and all(abs(speed - 3) < 0.15 for _, speed in speeds)
    assert cube.status().dropped_frames > 500
    assert cube._handle.link._decoder.bad_frames == 0
    assert samples


def test_ctrl_c_on_the_board_shuts_it_down(sim):
    board = sim._rig.node((0, 0, 0)).board
    board.raises = KeyboardInterrupt()
    calls = []
    board.shut_down = lambda: calls.append("shut down")
    with pytest.raises(KeyboardInterrupt):
        app.run(board)
    assert calls == ["shut down"]


def test_another_sessions_frames_keep_nothing_alive(sim, busy, anything_on):
    stranger = Packet(messages.KEEPALIVE, busy._handle.link._session ^ 1, 0, 0, b"", b"")
    busy._handle.link.port.write = lambda frame: sim._rig.cable.write(
        frames.encode(stranger.pack())
    )
    sim.run(0.5)
    assert not anything_on()
