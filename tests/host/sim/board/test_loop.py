"""The `board` runtime: a flashed firmware, behind a serial port, in step with the plant."""

import subprocess
import sys
import time
from pathlib import Path

import pytest
import serial

import telecube
from telecube._client.ports import SerialPort
from telecube._image import build, bundle
from telecube.sim import Simulation, _faults, serve
from telecube.sim import lockstep as _lockstep
from telecube.sim import pico as _pico
from telecube_shared.protocol import frames, messages, packets

NEAR = {"arm.start_mm": 0.1}
HIL = Path(__file__).parents[4] / "hil"


def in_the_loop(pico, *shape, **options):
    return Simulation(*shape, runtime="board", board=pico.port, plant=NEAR, **options)


def disk(pico):
    return {path: path.read_bytes() for path in pico.root.rglob("*") if path.is_file()}


def test_a_pair_does_with_a_board_exactly_what_it_does_without(pico):
    def truth(sim):
        seen, arm = [], sim.arm("up")
        sim.every(0.005, lambda: seen.append((arm.position_mm, arm.powered)))
        with sim, telecube.connect(sim) as cube:
            other = cube.scan()[1, 0, 0]
            other.send("west", b"\x03\n\x04")
            assert cube.receive() == ("east", b"\x03\n\x04")
            cube.home("up")
            cube.move(up=0.5)
            assert arm.position_mm == pytest.approx(0.5, abs=0.01)
            sim.inject("jam", face="up")
            with pytest.raises(telecube.Fault, match="stall"):
                cube.move(up=5)
        return seen

    assert truth(in_the_loop(pico, "2x1x1")) == truth(Simulation("2x1x1", plant=NEAR))
    assert pico.soft_resets == 1  # so only one of the two ran on it


def test_faults_of_flash_and_power_are_simulated_and_the_boards_own_disk_stays(pico):
    before = disk(pico)
    with in_the_loop(pico) as sim, telecube.connect(sim) as cube:
        cube.settings["arm.force_limit_n"] = 15
        cube.settings.save()
        cube.settings["arm.force_limit_n"] = 12
        full = sim.inject("disk_full")
        with pytest.raises(telecube.Fault) as refusal:
            cube.settings.save()
        assert refusal.value.code == "storage"
        full.clear()
        sim.inject("power_cut", after_bytes=100)
        with pytest.raises(telecube.Fault, match=r"re(boot|start)"):
            cube.settings.save()
        assert cube.settings.read()["arm.force_limit_n"] == 15
        sim.inject("crash")
        assert cube.status().fault == "crash"
    assert disk(pico) == before
    assert pico.soft_resets == 2


def test_an_interrupt_in_mid_order_stops_the_arm_and_the_loop_goes_on(pico, monkeypatch):
    with in_the_loop(pico) as sim, telecube.connect(sim) as cube:
        cube.home("up")
        read, arm = _pico.PicoLine.read, sim.arm("up")

        def interrupted(line, in_main_loop):
            if arm.position_mm > 0.2:
                monkeypatch.undo()
                raise KeyboardInterrupt
            return read(line, in_main_loop)

        monkeypatch.setattr(_pico.PicoLine, "read", interrupted)
        with pytest.raises(KeyboardInterrupt):
            cube.move(up=9)
        assert not arm.powered
        cube.move(up=0.1)
        assert arm.position_mm == pytest.approx(0.1, abs=0.01)


@pytest.mark.parametrize("how", ["gone", "silent"])
def test_a_pulled_cable_is_named_at_once_and_ever_after(pico, monkeypatch, how):
    with in_the_loop(pico) as sim:
        if how == "gone":
            pico.pull_the_cable()
        else:
            pico.silent = True
            sim._rig.node((0, 0, 0)).chip._line._patience_s = 0.2
        for _ in range(2):
            with pytest.raises(telecube.LinkError, match=f"board on {pico.port} .*unplugged"):
                sim.run(1)


@pytest.mark.parametrize("lack", ["firmware", "mode", "dialect"])
def test_a_board_with_an_unfit_firmware_is_told_to_flash_and_is_let_go(pico, lack):
    (lockstep,) = pico.root.rglob("lockstep.py")
    if lack == "dialect":
        lockstep.write_text(lockstep.read_text() + "DIALECT[0] += 1\n")
    else:
        (lockstep if lack == "mode" else pico.root / "slots.py").unlink()
    with pytest.raises(telecube.Error, match=rf"flash\('{pico.port}'\)"):
        in_the_loop(pico)
    SerialPort(pico.port).close()


def test_a_port_with_no_micropython_is_named(pico, monkeypatch):
    monkeypatch.setattr(_pico, "_PROMPT_S", 0)
    monkeypatch.setenv("TELECUBE_TIMEOUT", "0.2")
    pico.silent = True
    with pytest.raises(telecube.LinkError, match="No MicroPython answers"):
        in_the_loop(pico)


@pytest.mark.parametrize("ending", ["closed", "killed"])
def test_the_board_is_found_at_its_prompt_afterwards(pico, ending):
    sim = in_the_loop(pico)
    if ending == "killed":
        sim._rig.node((0, 0, 0)).chip._line._entered = False
    sim.close()
    with serial.Serial(pico.port, timeout=20) as port:
        port.write(b"\r\x02")  # as every connection does, if its greeting has no answer
        assert port.read_until(b">>> ").endswith(b">>> ")


@pytest.mark.parametrize(
    ("args", "status", "words"),
    [
        (["--board", "/dev/x"], 2, 'only for the runtime "board"'),
        (["--board", "/dev/x", "--runtime", "rp2040"], 2, 'only for the runtime "board"'),
        (["--board", "sim://", "--runtime", "board"], 2, "a real Pico"),
        (["--board", "no-such-port", "--runtime", "board"], 1, "does not exist"),
    ],
)
def test_a_wrong_board_option_is_one_line(cli, args, status, words):
    done = cli("sim", *args)
    assert (done.status, done.out, done.err.count("\n")) == (status, "", 1)
    assert words in done.err


def test_the_mode_is_flashed_but_no_boot_loads_it():
    mode = {"lockstep.py", "bare.py", "stopwatch.py"}
    assert mode <= {Path(path).name for path in build.sources()}
    assert not mode & {Path(path).name for path in bundle.sources(build.ENTRY)}
    drivers = {"board.py", "exchange.py", "rings.py"}
    assert drivers <= {Path(path).name for path in bundle.sources(build.ENTRY)}
    assert not drivers & {Path(path).name for path in bundle.sources(_lockstep.ENTRY)}


def test_a_slow_module_hears_few_repeats_and_does_not_blame_the_host(monkeypatch):
    sim = Simulation()
    port, board = serve.served(sim, slow=True), sim._rig.node((0, 0, 0)).board
    got = []
    monkeypatch.setattr(sim._rig.cable, "write", got.append)
    alive, request = (
        frames.encode(packets.Packet(kind, 1, 1, 0, b"", b"").pack())
        for kind in (messages.KEEPALIVE, messages.STATE)
    )
    for _ in range(2):
        port.write(3 * (alive + request))
    assert got == [alive + request, alive]

    before_us, later_s = board.host_clock_us(), time.monotonic() + 60
    monkeypatch.setattr(serve.time, "monotonic", lambda: later_s)
    port.run(0)
    assert 0 < board.host_clock_us() - before_us < 100_000


@pytest.mark.slow
def test_the_hil_suite_passes_in_the_loop(pico):
    options = ["-p", "no:cacheprovider", "--runtime", "board", f"--board={pico.port}"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", HIL, *options], capture_output=True, text=True
    )
    assert done.returncode == 0 and "skipped" not in done.stdout, done.stdout


@pytest.mark.slow
def test_commands_work_against_it_until_the_cable_is_pulled(pico, cli):
    command = [sys.executable, "-m", "telecube", "sim", "--runtime", "board", "--board", pico.port]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, "--plant", "arm.start_mm=0.1"], **pipes) as sim:
        try:
            port = sim.stdout.readline().strip()
            Path("rule.py").write_text("async def main(cube):\n    await cube.move(up=0.4)\n")
            Path("path.csv").write_text("time_s,up_mm\n0,1\n0.5,1.5\n")
            for words in (
                *("home up", "move up=1", "follow path.csv", "press up=2 --force 5", "tune up"),
                *("record up --move up=1", "rule rule.py", "update", "config save", "scan", "stop"),
            ):
                done = cli(*words.split(), "--port", port)
                assert done.status == 0, (words, done.err)
            assert "busy" in cli("status", "--port", pico.port).err
            pico.pull_the_cable()
            said = sim.communicate(timeout=60)[1]
        finally:
            sim.kill()
    assert sim.returncode == 1 and "Traceback" not in said
    assert said.splitlines()[-1].startswith(f"The board on {pico.port} was unplugged")


@pytest.mark.slow
@pytest.mark.parametrize("kind", _faults.KINDS)
def test_every_fault_does_with_a_board_what_it_does_without(pico, kind):
    def story(sim):
        seen, arm = [], sim.arm("up")
        sim.every(0.01, lambda: seen.append((arm.position_mm, arm.powered)))
        with sim, telecube.connect(sim) as cube:
            cube._handle.place("up", 0.1)
            cube.move(up=3, wait=False)
            sim.run(0.1)
            try:
                fault = sim.inject(kind)
            except ValueError:
                fault = sim.inject(kind, face="up")
            sim.run(2.5 if kind == "hang" else 0.7)  # until the watchdog has reset it
            fault.clear()
            try:
                return seen, cube.status()
            except telecube.Fault as error:
                return seen, str(error)

    assert story(in_the_loop(pico)) == story(Simulation(plant=NEAR))
