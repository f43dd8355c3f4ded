import io
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from prompt_toolkit.application import create_app_session
from prompt_toolkit.completion import CompleteEvent
from prompt_toolkit.document import Document
from prompt_toolkit.input import create_pipe_input
from prompt_toolkit.output import DummyOutput

import telecube
from telecube.cli.console import prompt, script
from telecube.cli.console.runner import Runner
from telecube.cli.console.session import Session
from telecube.cli.jobs.record import WATCHING
from telecube.programs import watch_rules
from telecube.recording import Recording
from telecube.sim import serve

SCRIPT = "# a comment\nhome up\n\nMove UP = 2.5 speed=4  # another\nget arm.stroke_mm\n"


def run(cube, text):
    lines = script.from_pipe(io.BytesIO(text.encode()))
    return [reply for _, reply in script.run(Session(cube), lines)]


def until(condition):
    end_s = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < end_s
        time.sleep(0.01)


@pytest.fixture
def piped(cli, monkeypatch):
    def pipe(data, *args):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        return cli("console", "--port", "sim://", *args)

    return pipe


@pytest.fixture
def served(sim, serve_here):
    """A homed module on a real port and in real time, whose truth is still `sim`."""
    with telecube.connect(sim) as cube:
        cube.home("up", "down")
        cube.settings["host.timeout_s"] = 10  # a busy machine must not trip it
    with serve_here(sim, serve.open_endpoint(), 1) as port:
        yield port


@pytest.fixture
def runner(served):
    shown = []
    with telecube.connect(served, timeout_s=10) as cube:
        runner = Runner(Session(cube), lambda text, bad: shown.append(text))
        runner.shown = shown
        yield runner
        runner.close()


def test_a_script_drives_the_arms_latches_and_settings(sim, fresh):
    magnets = set()
    sim.every(0.1, lambda: magnets.add(sim.arm("east").magnet_on))
    replies = run(
        fresh,
        "set arm.force_limit_n 15\nsave\nreboot\nget force_limit_n\nhome up down\nmove up=3\n"
        "jog down 1\nsleep 1\njog down 0\nwait\nrelease east 0.3\nquit\nmove up=9\n",
    )
    assert replies[3].data == {"arm.force_limit_n": 15}
    assert sim.arm("up").position_mm == pytest.approx(3, abs=0.05)
    assert sim.arm("down").position_mm == pytest.approx(1, abs=0.1)
    assert magnets == {True, False}


@pytest.mark.telecube("2x1x1")
def test_a_script_turns_to_another_module(sim, fresh):
    replies = run(fresh, "scan\nmodule 1,0,0\nhome up\nmove up=2")
    assert list(replies[0].data) == ["0,0,0", "1,0,0"]
    assert sim.arm("up", at=(1, 0, 0)).position_mm == pytest.approx(2, abs=0.05)
    assert sim.arm("up").position_mm == pytest.approx(1)


@pytest.mark.telecube("2x1x1")
def test_a_script_parts_and_joins_modules(sim, fresh):
    with pytest.raises((telecube.Error, ValueError), match=r"^line 1: .*split"):
        run(fresh, "undock east")
    run(fresh, "undock east force")
    parted_mm = sim.arm("east").position_mm
    run(fresh, "dock east")
    assert parted_mm < 1.5 and sim.arm("east").position_mm > parted_mm + 0.3


def test_a_script_moves_by_steers_and_presses(sim, fresh):
    run(fresh, "home up\nmove up=2\nmove_by up=-1.5\nmove --by up=0.5 --speed 3")
    assert sim.arm("up").position_mm == pytest.approx(1, abs=0.05)
    steered = run(fresh, "steer up=2\nwait")[0]
    assert steered.data["faces"]["up"]["position_mm"] == pytest.approx(1, abs=0.05)
    assert sim.arm("up").position_mm == pytest.approx(2, abs=0.05)
    sim.inject("jam", face="up")
    assert run(fresh, "press up=9 force=5")[0].data == {"up": pytest.approx(2, abs=0.1)}


@pytest.mark.slow
def test_one_session_does_a_bench_job(sim, fresh, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    replies = run(
        fresh,
        "selftest up\nhome up\nrecord --move up=6 --move up=3,speed=1.5 -o a.csv --no-plot\n"
        "tune --from a.csv --no-report\ntune up --no-report\nmove up=1\nfollow a.csv\nhelp tune",
    )
    assert "Passed" in replies[0].text and "--apply" in replies[-1].text
    for reply in replies[3:5]:
        assert reply.data["faces"]["up"]["gain_mm_s_per_v"] == pytest.approx(0.649, rel=0.05)
    assert sim.arm("up").position_mm == pytest.approx(3, abs=0.02)


def test_a_selftest_that_fails_ends_a_script(sim, fresh, capsys):
    sim.inject("hall_stuck", face="up")
    with pytest.raises(telecube.Error, match=r"^line 1: The self-test was not passed"):
        run(fresh, "selftest up\nstatus")
    assert "hall" in capsys.readouterr().err


def test_a_script_starts_a_rule(fresh):
    rule = Path(__file__).parents[3] / "examples" / "rules" / "gradient.py"
    assert run(fresh, f'rule "{rule}"')[0].data == 1
    assert watch_rules(fresh, 0.1)[0, 0, 0].name == "gradient.py"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("mvoe up=1", 'Did you mean "move"'),
        ("move top=1", "top"),
        ("move up=nan", "not a number"),
        ("move", "needs a face"),
        ("press up=3", "needs a force"),
        ("steer speed=3", "not a face"),
        ("record up.positon", "Did you mean"),
        ("tune --port x", 'See "help tune"'),
        ("follow", "Missing argument"),
        ("jog up", '"jog FACE MM/S"'),
        ("rule none.py", "Cannot read"),
        ("stop now", '"stop"'),
        ("sleep -1", "out of range"),
        ("module 1,0", "three whole numbers"),
        ("get 'arm", "quote"),
        ("help " + "x" * 3000, "at most 2,000"),
    ],
)
def test_a_mistake_is_found_before_anything_moves(sim, fresh, line, words):
    with pytest.raises(ValueError, match=f"^line 2: .*{words}"):
        run(fresh, f"home up\n{line}\n")
    assert sim.arm("up").position_mm == pytest.approx(1)


def test_a_fault_in_the_background_ends_a_script(sim, cube):
    sim.inject("jam", face="up")
    with pytest.raises(telecube.Fault, match=r"^line 2: up: stalled"):
        run(cube, "jog up 2\nsleep 1\nmove down=3\n")
    assert sim.arm("down").position_mm < 0.01
    assert len(run(cube, "status\nclear\n")) == 2  # a fault from before does not


def test_a_pipe_runs_lines_before_it_ends():
    near, far = os.pipe()
    with open(near, "rb") as pipe, open(far, "wb", buffering=0) as writer:
        lines = script.from_pipe(pipe)
        writer.write(b"status\ncle")
        assert next(lines).text == "status"
        writer.write(b"ar\n")
        assert next(lines)[:2] == (2, "clear")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_and_pipes_read_alike(cli, piped, tmp_path, encoding):
    data = SCRIPT.replace("\n", "\r\n").encode(encoding)
    (tmp_path / "s.txt").write_bytes(data)
    from_file = cli("console", "s.txt", "--port", "sim://", "--json")
    results = from_file.json["results"]
    assert from_file.status == 0 and [result["line"] for result in results] == [2, 4, 5]
    assert results[1]["result"]["up"] == pytest.approx(2.5, abs=0.01)
    assert piped(data, "--json").json == from_file.json


def test_exit_status_tells_the_robots_failure_from_a_mistake(cli, piped):
    assert piped(b"status\n").status == 0
    refused = piped(b"status\nmove up=3\n", "--json")
    assert (refused.status, refused.json["code"]) == (1, "not_homed")
    assert refused.err.startswith("line 2: up: is not homed")
    assert piped(b"move up=99\n").status == 2
    assert piped(b"\xff\x00\x01" * 400_000).status == 2
    assert cli("console", "none.txt", "--port", "sim://").status == 2


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("re", ["record", "release", "reboot"]),
        ("press up=3 f", ["force="]),
        ("record up.e", ["up.error"]),
        ("tune --a", ["--apply"]),
        ("home up e", ["east"]),
        ("MOVE s", ["south=", "speed="]),
        ("set force", ["arm.force_limit_n="]),
        ("get up.kp", ["up.kp_v_per_mm"]),
        ("nonsense ", []),
    ],
)
def test_completion(fresh, typed, offered):
    found = prompt.LineCompleter(Session(fresh)).get_completions(Document(typed), CompleteEvent())
    assert [completion.text for completion in found] == offered


def test_the_status_line_follows_a_move_and_stop_does_not_wait_its_turn(sim, runner):
    runner.enter("move up=30\nmove down=30")
    until(lambda: "*" in runner.status_line and sim.arm("up").position_mm > 1)
    runner.enter("stop")
    until(lambda: "*" not in runner.status_line)
    assert f"up {sim.arm('up').position_mm:.1f}"[:5] in runner.status_line
    assert sim.arm("up").position_mm < 29 and sim.arm("down").position_mm < 0.01
    assert runner.shown == ["Stopped."]


def test_a_typed_move_takes_over_without_stopping_and_other_arms_carry_on(sim, runner):
    up, powered = sim.arm("up"), []
    runner.enter("move up=30\nmove up=0")
    runner.enter("move down=4")
    until(lambda: up.position_mm > 0.5 and sim.arm("down").position_mm > 0.1)
    sim.every(0.002, lambda: up.position_mm < 7.5 and powered.append(up.powered))
    runner.enter("move up=8")
    until(lambda: not runner.busy)
    assert all(powered) and len(powered) > 50
    assert [up.position_mm, sim.arm("down").position_mm] == pytest.approx([8, 4], abs=0.05)
    assert sorted(runner.shown) == [
        "down at 4.00 mm",
        "up at 8.00 mm",
        'up: "move up=30" was replaced. Skipped the 1 after it.',
    ]


def test_of_moves_typed_at_once_the_last_wins_but_none_passes_a_wait(sim, runner):
    for line in ("move up=30", "status", "jog up 1", "move up=2", "wait", "move_by up=-1"):
        runner.enter(line)
    until(lambda: not runner.busy)
    assert 'up: "move up=30" was replaced.' in runner.shown
    assert runner.shown[-2:] == ["up at 2.00 mm", "up at 1.00 mm"]
    assert sim.arm("up").position_mm == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("trigger", ["", "--trigger up.position>35"])
def test_a_stop_keeps_a_recording(sim, runner, tmp_path, trigger):
    labels, show = [], runner._session.on_progress
    runner._session.on_progress = lambda label, share: (labels.append(label), show(label, share))
    runner.enter("jog up 1")
    runner.enter(f'record up --seconds 500 --no-plot -o "{tmp_path / "a.csv"}" {trigger}')
    # The arm moves meanwhile, and a busy host takes long over the requests before the recording.
    until(lambda: WATCHING in labels)
    began_mm = sim.arm("up").position_mm
    until(lambda: sim.arm("up").position_mm > began_mm + 0.3)
    runner.stop()
    kept_mm = Recording.load(tmp_path / "a.csv")["up.position"]
    assert np.ptp(kept_mm[np.isfinite(kept_mm)]) > 0.1  # a busy host may lose samples
    runner.enter("wait")
    until(lambda: not runner.busy)
    assert [text[:5] for text in runner.shown] == ["Wrote", "Stopp"]


@pytest.mark.slow
@pytest.mark.parametrize("job", ["selftest up", "tune up --apply --no-report"])
def test_a_stop_ends_a_job_and_leaves_the_settings(sim, runner, job):
    before = runner._session.module.settings.read()
    runner.enter(job)
    until(lambda: sim.arm("up").position_mm > 2)
    runner.stop()
    assert runner.shown == ["Stopped."] and not sim.arm("up").powered
    assert runner._session.module.settings.read() == before


def test_a_stop_just_as_a_line_begins_still_wins(sim, runner):
    for delay_ms in range(8):
        runner.enter("jog up 1\nsleep 100")
        time.sleep(delay_ms / 1000)
        runner.stop()
        now_s = sim.time_s
        until(lambda now_s=now_s: sim.time_s > now_s + 0.1)
        assert not runner.busy and not sim.arm("up").powered


def test_each_fault_is_told_once_as_it_happens(sim, runner):
    for face in ("up", "down"):
        sim.inject("jam", face=face)
    runner.enter("jog up 2")
    until(lambda: runner.shown)
    runner.enter("move down=3\nstatus")
    until(lambda: not runner.busy)
    assert [text[:11] for text in runner.shown] == ["up: stalled", "down: stall", "Skipped the"]
    assert "up 0.00 STALL" in runner.status_line


def test_ctrl_c_at_the_prompt_stops_and_history_brings_a_line_back(
    sim, served, monkeypatch, tmp_path
):
    monkeypatch.setattr("platformdirs.user_state_path", lambda *args, **options: tmp_path)
    arm = sim.arm("up")

    def console(keys):
        with create_app_session(keys, DummyOutput()), telecube.connect(served) as cube:
            prompt.interact(Session(cube))

    for line in ("move up=30\r", "\x1b[A\r"):
        start_mm = arm.position_mm
        with create_pipe_input() as keys:
            thread = threading.Thread(target=console, args=(keys,), daemon=True)
            thread.start()
            time.sleep(0.5)  # history loads in the background
            keys.send_text(line)
            until(lambda start_mm=start_mm: arm.position_mm > start_mm + 0.5)
            keys.send_text("\x03")
            until(lambda: not arm.powered)
            assert thread.is_alive() and arm.position_mm < 25
            keys.send_text("\x04")
            thread.join(30)
            assert not thread.is_alive()


@pytest.mark.skipif(os.name == "nt", reason="sends SIGINT")
def test_ctrl_c_ends_a_script_with_the_motors_off(sim, served):
    command = [sys.executable, "-m", "telecube", "console", "--port", served]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(b"jog up 1\n")
        process.stdin.flush()
        until(lambda: sim.arm("up").position_mm > 0.1)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130 and b"Traceback" not in process.stderr.read()
    until(lambda: not sim.arm("up").powered)
    assert sim.arm("up").position_mm < 25


def test_a_file_is_offered_wherever_one_is_wanted(fresh, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wave.csv").touch()
    for typed in ("follow w", "record --follow w", "tune --from w", "record -o w"):
        found = prompt.LineCompleter(Session(fresh)).get_completions(
            Document(typed), CompleteEvent()
        )
        assert [completion.text for completion in found] == ["ave.csv"], typed


def test_a_paste_may_be_longer_than_a_line(sim, runner):
    runner.enter('move "up=2"\n' + "#" * 1980 + '\nmove "up=3"')
    until(lambda: runner.shown and not runner.busy)
    assert runner.shown == ["up at 2.00 mm", "up at 3.00 mm"]
    assert sim.arm("up").position_mm == pytest.approx(3, abs=0.05)
