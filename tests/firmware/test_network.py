import itertools
import random

import pytest

import telecube
from telecube._client import motion
from telecube.sim import Simulation
from telecube_firmware.clock import between_us
from telecube_shared.faces import DIRECTIONS
from telecube_shared.protocol import messages

RING = [(x, y, 0) for x in range(3) for y in range(3) if (x, y) != (1, 1)]
FAR = (2, 1, 0)


def blob(seed, count):
    dice = random.Random(seed)
    cells = {(0, 0, 0)}
    while len(cells) < count:
        cell = tuple(
            map(sum, zip(dice.choice(sorted(cells)), dice.choice(DIRECTIONS), strict=True))
        )
        cells.add(cell)
    return sorted(cells)


def true_ids(sim):
    return {cell: f"{node.board.module_id:08x}" for cell, node in sim._rig.nodes.items()}


def ids(modules):
    return {cell: module.id for cell, module in modules.items()}


def clock_spread_us(sim):
    clocks = [
        node.board.now_us() + node.chip.firmware.clock.shared_offset_us
        for node in sim._rig.nodes.values()
    ]
    offsets = [between_us(clocks[0], clock) for clock in clocks]
    return max(offsets) - min(offsets)


@pytest.mark.parametrize("shape", ["6x1x1", "1x1x4", RING, *(blob(seed, 14) for seed in range(3))])
def test_scan_is_exact(shape):
    sim = Simulation(shape, compiled=False)
    with telecube.connect(sim) as cube:
        assert ids(cube.scan()) == true_ids(sim)


@pytest.mark.telecube("2x1x1")
def test_a_neighbour_is_noticed_coming_and_going(sim, fresh):
    def seen():
        return [name for name, face in fresh.status().faces.items() if face.neighbour]

    sim.run(0.2)
    assert seen() == ["east"]
    block = sim.inject("ir_blocked", face="east")
    sim.run(1.5)
    assert seen() == []
    block.clear()
    sim.run(1)
    assert seen() == ["east"]


@pytest.mark.telecube("2x1x1")
def test_messages_arrive_once_and_in_order_over_a_noisy_link(sim, fresh):
    other = fresh.scan()[1, 0, 0]
    sim.inject("byte_errors", rate=0.005)
    for count in range(30):
        fresh.send("east", bytes([count, 3]) * count)
        other.send("west", b"back")
        assert other.receive() == ("west", bytes([count, 3]) * count)
        assert other.receive() is None
        assert fresh.receive() == ("east", b"back")


@pytest.mark.telecube("2x1x1")
def test_a_message_that_nobody_takes_is_an_error(fresh):
    with pytest.raises(telecube.Fault, match="up: no neighbour"):
        fresh.send("up", b"anyone?")
    for _ in range(8):
        fresh.send("east", b"kept")
    with pytest.raises(telecube.Fault, match="inbox is full"):
        fresh.send("east", b"one too many")


@pytest.mark.telecube("3x3x1", compiled=False)
@pytest.mark.parametrize("axis", "xyz")
def test_a_module_mounted_the_wrong_way_round_is_named(sim, fresh, axis, caplog):
    sim.inject("wrong_way_round", at=(1, 1, 0), axis=axis)
    sim.run(1.5)
    assert ids(fresh.scan()) == true_ids(sim)
    assert caplog.messages == ["The module 1,1,0 is mounted the wrong way round."]


@pytest.mark.telecube("3x1x1")
def test_a_far_module_takes_every_command(sim, fresh):
    far = fresh.scan()[2, 0, 0]
    arm = sim.arm("up", at=(2, 0, 0))
    far.home("up")
    far.move(up=12)
    assert arm.position_mm == pytest.approx(12, abs=0.01)
    with far.released("up"):
        sim.run(5)
        assert not arm.magnet_on
    far.settings["arm.force_limit_n"] = 9
    far.settings.save()
    far.reboot()
    assert (far.settings["arm.force_limit_n"], fresh.settings["arm.force_limit_n"]) == (9, 20)
    sim.inject("jam", face="up", at=(2, 0, 0))
    with pytest.raises(telecube.Fault, match=r"^module 2,0,0 up: stalled"):
        far.home("up")


@pytest.mark.telecube("3x1x1")
def test_scan_measures_long_links(sim, fresh):
    modules = fresh.scan()
    fresh.home("east")
    modules[1, 0, 0].home("west")
    fresh.move_together({fresh: {"east": 34}, modules[1, 0, 0]: {"west": 34}})
    assert ids(fresh.scan()) == dict(
        zip([(0, 0, 0), (2, 0, 0), (3, 0, 0)], ids(modules).values(), strict=True)
    )


@pytest.mark.telecube("4x1x1")
@pytest.mark.parametrize("cut", [{"kind": "unplug"}, {"kind": "ir_blocked", "face": "east"}])
def test_a_far_module_that_loses_the_host_stops(sim, fresh, cut):
    far = fresh.scan()[3, 0, 0]
    far.home("up")
    far.move(up=30, wait=False)
    sim.run(2.7)
    assert sim.arm("up", at=(3, 0, 0)).powered
    fault = sim.inject(**cut)
    sim.run(0.5)
    assert not sim.arm("up", at=(3, 0, 0)).powered
    fault.clear()
    sim.run(1)
    assert far.status().fault == "host_lost"


@pytest.mark.telecube("3x1x1")
def test_a_module_that_is_cut_off_gives_a_clear_error_and_comes_back(sim, fresh):
    far = fresh.scan()[2, 0, 0]
    block = sim.inject("ir_blocked", face="west", at=(2, 0, 0))
    with pytest.raises(telecube.LinkError, match="module 2,0,0 does not answer over IR"):
        far.status()
    block.clear()
    assert far.status().fault is None


@pytest.mark.parametrize("seed", range(3))
def test_commands_run_exactly_once_on_a_noisy_ring_that_is_cut(seed):
    """Each message that arrives is one run of its command."""
    sim = Simulation(RING, seed=seed, compiled=False)
    with telecube.connect(sim) as cube:
        modules = cube.scan()
        sim.inject("byte_errors", rate=0.001)
        heard = []
        for count in range(60):
            if count == 30:
                cut = sim.every(0.011, lambda: (sim.inject("ir_blocked", "east"), cut.cancel()))  # noqa: B023
            modules[FAR].send("north", bytes([count]))
            while message := modules[2, 2, 0].receive():
                heard.append(message.data[0])
    assert heard == list(range(60))


def test_commands_run_exactly_once_with_one_byte_in_100_corrupted(sim, cube):
    sim.inject("byte_errors", rate=0.01)
    arm = sim.arm("up")
    for _ in range(150):
        before_mm = arm.position_mm
        assert motion.nudge(cube._handle, {"up": 0.1})
        assert arm.position_mm - before_mm == pytest.approx(0.1, abs=0.01)
    assert cube.status().bad_frames > 100


def test_a_repeat_is_answered_again_and_an_overtaken_request_is_dropped(sim, cube):
    frames = []
    write = cube._handle.link.port.write
    cube._handle.link.port.write = lambda frame: (frames.append(frame), write(frame))
    motion.nudge(cube._handle, {"up": 1})
    assert frames
    for frame in itertools.chain(frames[:], reversed(frames[:])):
        write(frame)
        sim.run(0.3)
    assert sim.arm("up").position_mm == pytest.approx(1, abs=0.01)


@pytest.mark.telecube("2x1x1")
def test_every_byte_value_goes_there_and_back_also_during_boot(sim, fresh):
    modules = fresh.scan()
    sim.inject("reboot")
    for module in modules.values():
        for half in (bytes(range(128)), bytes(range(128, 256)), b"\x03\xf5\xc0\xc1" * 60):
            assert module._handle.call(messages.ECHO, half) == half


@pytest.mark.telecube("3x1x1")
@pytest.mark.parametrize("loaded", [0, 2])
def test_modules_keep_pace_when_one_is_loaded(sim, fresh, trace, loaded, full_voltage_s):
    modules = fresh.scan()
    team = [modules[0, 0, 0], modules[2, 0, 0]]
    for module in team:
        module.home("up")
    sim.arm("up", at=(loaded, 0, 0)).load_n = 12
    apart = trace(lambda: sim.arm("up").position_mm - sim.arm("up", (2, 0, 0)).position_mm)
    start_s = sim.time_s
    fresh.move_together({module: {"up": 20} for module in team})
    assert max(abs(mm) for _, mm in apart) < 0.5
    assert sim.time_s - start_s < 1.1 * full_voltage_s(20, 12)
    assert sim.arm("up", at=(2, 0, 0)).position_mm == pytest.approx(20, abs=0.01)


@pytest.mark.telecube("3x1x1")
@pytest.mark.parametrize(("kind", "face"), [("jam", "up"), ("reboot", None), ("hang", None)])
def test_a_module_that_loses_its_partner_stops(sim, fresh, anything_on, kind, face):
    far = fresh.scan()[2, 0, 0]
    for module in (fresh, far):
        module.home("up")
    timer = sim.every(2, lambda: (sim.inject(kind, face, at=(2, 0, 0)), timer.cancel()))
    with pytest.raises(telecube.Fault):
        fresh.move_together({fresh: {"up": 30}, far: {"up": 30}})
    assert sim.arm("up").position_mm > 5  # so the fault came in mid-move
    assert not anything_on()
    assert abs(sim.arm("up").position_mm - sim.arm("up", at=(2, 0, 0)).position_mm) < 1.5


@pytest.mark.slow
@pytest.mark.parametrize("rate", [0, 0.001])
def test_the_wall_is_scanned_keeps_time_and_stops(rate):
    sim = Simulation("10x2x6", seed=2, plant={"arm.start_mm": 0})
    for node in sim._rig.nodes.values():  # the crystals as far apart as they may be
        node.board.clock_rate = 1 + (25e-6 if node.index else -25e-6)
    sim.inject("byte_errors", rate=rate)
    with telecube.connect(sim) as cube:
        modules = cube.scan()
        assert sim.time_s < 20
        assert ids(modules) == true_ids(sim)
        sim.run(2)
        for _ in range(40):
            sim.run(0.5)
            assert clock_spread_us(sim) < 2000

        arms = {cell: sim.arm("north" if cell[1] else "south", cell) for cell in modules}
        for cell, module in modules.items():
            face = "north" if cell[1] else "south"
            module._handle.place(face, 0)
            module.jog(face, 0.2)
        sim.run(1)
        assert all(arm.powered for arm in arms.values())
        start_s = sim.time_s
        cube.stop()
        sim.run(start_s + 0.25 - sim.time_s)
        assert not any(arm.powered for arm in arms.values())


@pytest.mark.telecube("2x2x1")
def test_a_beat_that_goes_round_a_ring_keeps_nothing_alive(sim, fresh):
    far = fresh.scan()[1, 1, 0]
    far.home("up")
    far.jog("up", 1)
    # After a change of route, every face of a ring can want beats for a while. Each module has
    # two neighbours, so it passes a beat on to the one that it did not come from.
    for node in sim._rig.nodes.values():
        fw = getattr(node.chip, "firmware", None) or pytest.skip("it reaches into CPython")
        fw.network.beats._wanted_ms = [10**6 * bool(p.neighbour) for p in fw.network.ir.ports]
    sim.run(0.5)
    assert sim.arm("up", at=(1, 1, 0)).powered
    sim.inject("unplug")
    sim.run(0.5)
    assert not sim.arm("up", at=(1, 1, 0)).powered


@pytest.mark.telecube([(0, 0, 0), (0, 1, 0), (1, 0, 0), (1, 1, 0)], compiled=False)
def test_two_modules_that_push_the_same_body_stay_together(sim, fresh, trace):
    pushers = [fresh, fresh.scan()[0, 1, 0]]
    arms = sim.arm("east"), sim.arm("east", at=(0, 1, 0))
    for module in pushers:
        module._handle.place("east", 2)  # a closed loop cannot be homed one arm at a time
    arms[1].load_n = 12
    apart = trace(lambda: arms[0].position_mm - arms[1].position_mm)
    fresh.move_together({module: {"east": 20} for module in pushers})
    assert max(abs(mm) for _, mm in apart) < 0.5
    assert sim.centre_mm((1, 0, 0))[0] - sim.centre_mm((0, 0, 0))[0] == pytest.approx(82, abs=0.1)
    assert sim.mishaps == []


@pytest.mark.telecube("2x1x1")
@pytest.mark.parametrize("text", [b"", b"x", b"hello"])
def test_an_abandoned_message_does_not_answer_the_next(sim, fresh, text):
    def interrupt():
        timer.cancel()
        raise KeyboardInterrupt

    sim.run(0.2)
    blocked = sim.inject("ir_blocked", face="east")
    timer = sim.every(0.02, interrupt)
    with pytest.raises(KeyboardInterrupt):
        fresh.send("east", text)  # the module goes on trying, and is about to succeed
    fresh.clear()
    blocked.clear()
    with pytest.raises(telecube.Fault, match="up: no neighbour"):
        fresh.send("up", text)
