"""One robot, in which some modules run a release's own firmware, from git history."""

import importlib
import io
import re
import subprocess
import sys
import tarfile
from array import array
from pathlib import Path

import pytest

import telecube
from telecube.sim import Simulation
from telecube.sim._chips import CPythonChip
from telecube_firmware.app import Firmware
from tests.firmware.test_network import clock_spread_us, ids, true_ids
from tests.host.programs.test_update import booted, firmware, send

ROOT = Path(__file__).parents[1]
# Along a row of five: which modules are old. Between them they have every kind of hop.
MIXES = {"new cable": (2, 3), "old cable": (0, 3)}

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("mix", MIXES)]


@pytest.fixture(scope="module", params=("0685797", "8e7e0ba"))
def release(request, tmp_path_factory):
    """Imports a module of the release's firmware. Its packages are renamed, to load with ours."""
    try:
        command = ["git", "-C", ROOT, "archive", request.param, "firmware", "shared"]
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"this checkout has no git history with the release, {request.param}")
    folder, prefix = tmp_path_factory.mktemp("release"), f"release_{request.param}_"
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        for member in tar:
            if member.name.endswith(".py"):
                path = folder / (prefix + member.name.split("/", 1)[1])
                path.parent.mkdir(parents=True, exist_ok=True)
                source = tar.extractfile(member).read()
                renamed = rb"\1" + prefix.encode() + b"telecube_"
                path.write_bytes(re.sub(rb"(?m)^( *(?:from|import) )telecube_", renamed, source))
    sys.path.insert(0, str(folder))
    yield lambda name: importlib.import_module(f"{prefix}telecube_firmware.{name}")
    sys.path.remove(str(folder))


class ReleasedChip(CPythonChip):
    """Runs the release's firmware, until the board boots from the slot that an update fills."""

    def __init__(self, board, release):
        super().__init__(board)
        self.release, self.todays_tick = release, self.tick

    def boot(self):
        board = self._board
        board.choose_slot()
        if board.slot == "b":
            vars(board).pop("words", None)
            self.tick = self.todays_tick
            self.firmware = Firmware(board)
            return
        state, tick = array("i"), self.release("tick.main").tick  # its words are laid out otherwise

        def words(count, ring_words=0):
            state.extend([0] * count)
            return state

        board.words = words
        self.tick = lambda _, pins: tick(state, pins)
        self.firmware = self.release("app").Firmware(board)


@pytest.fixture
def robot(release, mix):
    sim = Simulation("5x1x1", compiled=False, plant={"arm.start_mm": 0})
    for x in MIXES[mix]:
        node = sim._rig.node((x, 0, 0))
        node.halt()
        node.chip = ReleasedChip(node.board, release)
        node.boot()
    with telecube.connect(sim) as cube:
        modules = cube.scan()
        assert ids(modules) == true_ids(sim)
        old = {x for (x, _, _), module in modules.items() if module._handle.hello.revision < 3}
        assert old == set(MIXES[mix])
        yield sim, cube, modules


def jog(sim, modules):
    for module in modules.values():
        module._handle.place("up", 0)
        module.jog("up", 1)
    return [sim.arm("up", cell) for cell in modules]


def test_it_keeps_time_and_runs_until_it_is_stopped(robot):
    sim, cube, modules = robot
    arms = jog(sim, modules)
    sim.run(3)
    assert all(arm.position_mm > 2.9 for arm in arms) and clock_spread_us(sim) < 1000
    start_s = sim.time_s
    cube.stop()
    sim.run(start_s + 0.05 - sim.time_s)
    assert not any(arm.powered for arm in arms)


def test_a_new_module_beyond_old_ones_runs_until_it_loses_the_host(robot):
    sim, _, modules = robot
    (arm,) = jog(sim, {(4, 0, 0): modules[4, 0, 0]})
    sim.run(6)
    assert arm.position_mm > 5.9
    sim.inject("unplug")
    sim.run(0.5)
    assert not arm.powered


def test_old_and_new_neighbours_move_in_step(robot):
    sim, cube, modules = robot
    team = [modules[3, 0, 0], modules[4, 0, 0]]
    arms, apart_mm = [sim.arm("up", module.cell) for module in team], []
    for module in team:
        module._handle.place("up", 0)
    arms[0].load_n = 12
    sim.every(0.01, lambda: apart_mm.append(abs(arms[0].position_mm - arms[1].position_mm)))
    cube.move_together({module: {"up": 8} for module in team})
    assert max(apart_mm) < 0.5 and arms[1].position_mm == pytest.approx(8, abs=0.1)


def test_it_is_updated(robot):
    sim, cube, modules = robot
    files = firmware(0)  # small ones: test_release.py sends the real firmware
    assert set(send(cube, files).modules.values()) == {"updated"}
    assert all(booted(sim, cell) == files for cell in modules)
    assert ids(cube.scan()) == true_ids(sim)
    assert all(module._handle.hello.revision >= 3 for module in modules.values())
