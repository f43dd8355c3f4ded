import functools
import hashlib
import random
from types import SimpleNamespace

import pytest

import telecube
from telecube import programs
from telecube.programs._spread import inquire
from telecube.programs.updates.update import install
from telecube.sim import Simulation
from telecube_firmware.boards import Board
from telecube_shared.pins import DUTY, WIRES

RING = [(x, y, 0) for x in range(3) for y in range(3) if (x, y) != (1, 1)]


def firmware(seed, sizes=(3000, 0, 224, 1344, 5000)):
    dice = random.Random(seed)
    return {f"pkg/part{i}/file.mpy": dice.randbytes(size) for i, size in enumerate(sizes)}


def send(cube, files, progress=None):
    return install(inquire(list(cube._handle.scan().modules.values())), files, progress=progress)


def booted(sim, at=(0, 0, 0)):
    """The files of the slot that the board last booted, each checked against its manifest."""
    board = sim._rig.node(at).board
    start = board.slot + "/"
    files = {name[2:]: data for name, data in board.files.items() if name.startswith(start)}
    lines = files.pop("manifest").decode().splitlines()[1:]
    assert {line[65:]: line[:64] for line in lines} == {
        name: hashlib.sha256(data).hexdigest() for name, data in files.items()
    }
    return files


def exhaust_heap(board):
    def blocks(name):
        raise MemoryError

    board.blocks = blocks


def restart_all(sim):
    for cell in sim._rig.nodes:
        sim.inject("reboot", at=cell)
    sim.run(2)


@pytest.mark.slow
@pytest.mark.telecube("2x1x1")
def test_the_real_firmware_reaches_every_module_and_lasts(sim, fresh):
    from telecube._image.build import build

    shares = []
    done = programs.update(fresh, progress=shares.append)
    assert done.modules == {(0, 0, 0): "updated", (1, 0, 0): "updated"}
    assert shares == sorted(shares) and shares[-1] == 1 and len(set(shares)) > 20
    restart_all(sim)
    assert booted(sim) == booted(sim, (1, 0, 0))
    assert booted(sim).keys() == build(0x1306).keys()
    assert sum(map(len, booted(sim).values())) == done.size_bytes


@pytest.mark.telecube("2x1x1", runtime="micropython")
def test_a_pair_updates_on_micropython(sim, fresh):
    assert set(send(fresh, firmware(1)).modules.values()) == {"updated"}
    assert booted(sim, (1, 0, 0)) == firmware(1)


def test_pieces_follow_each_other_at_over_half_the_pace_of_the_ir():
    sim, size_bytes = Simulation("2x1x1"), 40_000
    files, times_s = firmware(1, (size_bytes // 8,) * 8), []
    with telecube.connect(sim) as cube:
        send(cube, files, lambda share: share < 1 and times_s.append(sim.time_s))
    assert booted(sim, (1, 0, 0)) == files
    assert times_s[-1] - times_s[0] < 2 * size_bytes / (115_200 / 10)


@pytest.mark.telecube("3x1x1")
def test_only_what_differs_is_sent_and_current_modules_pass_it_on(sim, fresh):
    big = firmware(1, [20000, 20000, 100])
    send(fresh, big)
    changed = {**big, "pkg/part2/file.mpy": b"new"}
    near = fresh.scan()[1, 0, 0]
    install(inquire([fresh._handle, near._handle]), changed, relayed=False)
    boot_id, began_s = near._handle.peer.boot_id, sim.time_s
    assert list(send(fresh, changed).modules.values()) == ["current", "current", "updated"]
    assert booted(sim, (2, 0, 0)) == changed and near._handle.peer.boot_id == boot_id
    assert sim.time_s - began_s < 4 + 40000 / 11520  # the restart, and less than the bytes' time
    assert set(send(fresh, changed).modules.values()) == {"current"}


@pytest.mark.telecube(RING, compiled=False)
def test_it_gets_round_noise_and_a_link_cut_midway(sim, fresh):
    sim.inject("byte_errors", rate=0.001)
    cuts = []

    def cut(share):
        if share > 0.3 and not cuts:
            cuts.append(sim.inject("ir_blocked", face="east"))

    assert set(send(fresh, firmware(2), cut).modules.values()) == {"updated"}
    assert cuts and all(booted(sim, cell) == firmware(2) for cell in RING)


def cut_power_at(after_bytes, at, shape):
    """Returns whether the cut came. The update is a second one, so it also erases a slot."""
    old, new = firmware(1, [9, 9]), firmware(2, [20, 5])
    sim = Simulation(shape, seed=after_bytes)
    board = sim._rig.node(at).board
    with telecube.connect(sim) as cube:
        send(cube, old)
        boot, boots = sim._rig.node(at).chip.boot, []

        def checked_boot():
            boot()
            boots.append(booted(sim, at))

        sim._rig.node(at).chip.boot = checked_boot
        sim.inject("power_cut", at=at, after_bytes=after_bytes)
        outcome = send(cube, new).modules[at]
        came, board.bytes_to_power_cut = board.bytes_to_power_cut is None, None
        restart_all(sim)
        assert boots and all(files in (old, new) for files in boots)
        assert booted(sim, at) == (new if outcome == "updated" else old)
        if outcome != "updated":
            assert came and send(cube, new).modules[at] == "updated"
    return came


@pytest.mark.parametrize("after_bytes", [0, 9, 20, 50, 150, 237, 247, 253])
def test_a_power_cut_leaves_a_whole_firmware_and_the_update_goes_on(after_bytes):
    assert cut_power_at(after_bytes, (1, 0, 0), "3x1x1")


@pytest.mark.slow
@pytest.mark.parametrize(("at", "shape"), [((0, 0, 0), None), ((1, 0, 0), "2x1x1")])
def test_a_power_cut_at_every_byte_and_every_rename(at, shape):
    after_bytes = 0
    while cut_power_at(after_bytes, at, shape):
        after_bytes += 1
    assert after_bytes > 250  # files, manifest and three pointers


@pytest.mark.telecube("2x1x1")
@pytest.mark.parametrize("trouble", ["hang", "brownout"])
def test_a_firmware_that_does_not_come_up_is_left_for_the_old_one(trouble, sim, fresh):
    send(fresh, firmware(1))
    board, tried = sim._rig.node((1, 0, 0)).board, []

    def spoil():
        if board.slot == "a" and not tried:
            tried.append(sim.inject(trouble, at=(1, 0, 0)))

    sim.every(0.1, spoil)
    assert list(send(fresh, firmware(2)).modules.values()) == ["updated", "fell back"]
    restart_all(sim)
    assert (booted(sim), booted(sim, (1, 0, 0))) == (firmware(2), firmware(1))


@pytest.mark.telecube("3x1x1")
@pytest.mark.parametrize(
    ("trouble", "complaint"),
    [
        (lambda sim, cube: sim.inject("disk_full", at=(1, 0, 0)), "module 1,0,0.*flash is full"),
        (lambda sim, cube: sim.inject("ir_blocked", "west", (2, 0, 0)), "module 2,0,0"),
        (lambda sim, cube: cube.stop(), "stopped"),
        (lambda sim, cube: sim.inject("crash", at=(1, 0, 0)), "module 1,0,0.*exception"),
        (lambda sim, cube: exhaust_heap(sim._rig.node((1, 0, 0)).board), "module 1,0,0.*memory"),
    ],
)
def test_none_switches_unless_all_have_it(trouble, complaint, sim, fresh):
    send(fresh, firmware(1))
    caused = []
    with pytest.raises(telecube.Error, match=complaint):
        send(fresh, firmware(2), lambda _: caused or caused.append(trouble(sim, fresh)))
    restart_all(sim)
    assert all(booted(sim, (x, 0, 0)) == firmware(1) for x in range(3))


@pytest.mark.telecube("2x1x1")
def test_no_file_passes_through_memory_in_one_piece(sim, fresh, monkeypatch):
    """After some rules, a chip can have 70 kB free and no gap for a file of 7 kB."""
    old = firmware(1, [7500] + [9] * 50)
    send(fresh, old)
    sizes = []

    def weighed(function):
        def call(*args):
            result = function(*args)
            items = [*args, *(result if isinstance(result, list) else [result])]
            sizes.extend(len(item) for item in items if isinstance(item, bytes | str))
            return result

        return call

    for node in sim._rig.nodes.values():
        board = node.board
        unwatched = SimpleNamespace(load=board.load)
        board.blocks = functools.partial(Board.blocks, unwatched)
        for owner, names in (board, "load blocks store"), (board.slots(), "append seal"):
            for name in names.split():
                monkeypatch.setattr(owner, name, weighed(getattr(owner, name)))
    new = old | {"extra.mpy": bytes(9000)}
    send(fresh, new)
    fresh.settings.save()
    assert booted(sim, (1, 0, 0)) == new
    assert max(sizes) <= 512 and sum(sizes) > 2 * (7500 + 9000)


def test_a_copy_that_the_flash_spoils_is_not_booted(sim, fresh):
    send(fresh, firmware(1))
    files = sim._rig.node((0, 0, 0)).board.files

    def spoil(share):
        if "a/pkg/part0/file.mpy" in files:
            files["a/pkg/part0/file.mpy"] = b"worn out"

    with pytest.raises(telecube.Fault, match="differs from what was signed"):
        send(fresh, firmware(2), spoil)
    restart_all(sim)
    assert booted(sim) == firmware(1)


def test_the_flash_is_written_only_with_the_outputs_off(sim, fresh, rule_file):
    fresh.home("up")
    programs.start_rule(fresh, rule_file("async def main(cube):\n    await cube.move(up=30)"))
    board = sim._rig.node((0, 0, 0)).board
    write, outputs, moves = board.write, [], []

    def watched_write(*args):
        outputs.append(any(board.pins[DUTY : DUTY + 6]) or board.pins[WIRES])
        write(*args)

    def meddle(share):
        if share > 0.3 and not moves:
            moves.append(fresh.move(up=4, wait=False))

    board.write = watched_write
    sim.run(0.3)
    send(fresh, firmware(1), meddle)
    assert len(outputs) > 10 and not any(outputs)
    assert sim.arm("up").position_mm == pytest.approx(4, abs=0.05)
