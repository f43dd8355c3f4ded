"""`telecube form` with the cable pulled, judged by the truth of the lattice or the simulation.

python benchmarks/forming.py                      # all of it, which takes about two hours
python benchmarks/forming.py bare --pairs 50      # or growth, firmware, mujoco, wall, faults, ...
"""

import gc
import os
import random
import sys
import time
import types
from collections.abc import Callable, Iterable
from unittest.mock import patch

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from _parts import has_chip_image, run_seeded
from _report import at_least, at_most, show

import telecube
from telecube import programs, recording
from telecube._client.module import handle_of
from telecube._model.lattice import Cell
from telecube.programs.forming.bare import forming
from telecube.reconfigure import BrokenRule, check_plan, make_plan, run_plan
from telecube.shapes import load_shape
from telecube.sim import Simulation
from telecube.sim.bare.module import BareModule
from telecube_firmware.tick.layout import SCOPE_WORDS
from telecube_shared.protocol import messages

_CELL_MM = 64
_HELD_BACK_BYTES = 16384  # the next MicroPython takes 12 kB more of the RAM for itself
_BEGINS_WITHIN_S = 10
_FREE_BYTES = 92_000  # a little less than a Pico has after boot, by chip.py
_RING_BYTES = 4 * SCOPE_WORDS  # which a Pico gives up for this rule, and the lockstep board cannot


def heap_of_blocks(dice: random.Random, count: int) -> list[Cell]:
    """Each block goes on a column or beside one. Some shapes come out flat, and some steep."""
    heights, steep = {(0, 0): 1}, dice.uniform(0.1, 0.7)
    while sum(heights.values()) < count:
        x, y = dice.choice(sorted(heights))
        if dice.random() < steep:
            heights[x, y] += 1
        else:
            heights.setdefault(dice.choice([(x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)]), 1)
    return load_shape([(*at, z) for at, top in heights.items() for z in range(top)], blocks=True)


def pair(seed: int, most: int) -> tuple[list[Cell], list[Cell]]:
    dice = random.Random(seed)
    count = dice.randint(3, most)
    start = goal = heap_of_blocks(dice, count)
    while goal == start:
        goal = heap_of_blocks(dice, count)
    return start, goal


def is_shape(cells: Iterable[Cell], goal: list[Cell] | str) -> bool:
    return load_shape(list(cells)) == load_shape(goal)


def bare(seeds: range) -> None:
    reached = passed = at_once = 0
    worst = 0.0
    for seed in seeds:
        start, goal = pair(seed, 30)
        run = programs.try_form(start, goal, seed=seed)
        done = {report.state for report in run.reports.values()} == {"finished"}
        reached += done and is_shape(run.reports, goal)
        at_once = max(at_once, run.most_at_once)
        try:
            report = check_plan(run.plan)
            passed += not report.warnings and is_shape(report.end, goal)
            worst = max(worst, report.joint.value)
        except BrokenRule as broken:
            show(f"bare: pair {seed}", "", str(broken))
        if (seed + 1) % 50 == 0:
            show(
                f"bare: after pair {seed}, reached, and with no warning",
                f"{reached}, {passed}",
                f"{worst:.2f}",
            )
    at_least("bare: random pairs of 3 to 30 blocks that end in the goal", reached, len(seeds))
    at_least("bare: of those, whose moves pass check with no warning", passed, len(seeds))
    at_most("bare: worst joint", worst, 1)
    show("bare: most blocks in motion at once", at_once)


def _state_bytes(module: BareModule, shared: set[int]) -> int:
    """All that a module's rule holds on CPython, less its code, the goal, and the lattice."""
    seen, waiting, total = set(shared), [module._calls, module._main, module._mail], 0
    while waiting:
        thing = waiting.pop()
        common = isinstance(thing, types.CodeType | types.ModuleType | str | BareModule)
        if isinstance(thing, type):
            common = thing.__module__ != "__main__"
        if not common and id(thing) not in seen:
            seen.add(id(thing))
            total += sys.getsizeof(thing)
            waiting += gc.get_referents(thing)
    return total


def _cost(start: str, goal: str) -> tuple[float, int]:
    lattice, most_bytes = forming(start, goal, 0, None), 0
    shared = {id(lattice.world), id(lattice.world.space)}
    shared |= {id(vars(module)) for module in list(sys.modules.values())}

    def weigh() -> None:
        nonlocal most_bytes
        busiest = max(lattice.modules, key=lambda module: len(module._calls._tasks))
        most_bytes = max(most_bytes, _state_bytes(busiest, shared))

    run = lattice.run(1e9, weigh)
    assert is_shape(run.reports, goal)
    moves = sum(len(move.modules) for step in run.plan.steps for move in step.move)
    return run.messages / moves, most_bytes


def growth(seeds: range) -> None:
    for name, small, large in (
        ("slab to wall", ("10x6x2", "10x2x6"), ("100x6x2", "100x2x6")),
        ("slab to box", ("10x6x2", "6x2x10"), ("30x20x2", "12x10x10")),
    ):
        (count, size), (more_count, more_size) = _cost(*small), _cost(*large)
        show(f"{name}, 120 modules: messages for each move", f"{count:.1f}")
        at_most(f"{name}, 1,200 modules: the same", more_count, count)
        show(f"{name}, 120 modules: most that a module holds", f"{size} B")
        at_most(f"{name}, 1,200 modules: the same", more_size, size, "B")


def true_cells(sim: Simulation, start: list[Cell] | str) -> list[Cell]:
    """A body that is over 1.5 mm from the lattice is left out."""
    first = load_shape(start)
    centres = [sim.centre_mm(tuple(a - b for a, b in zip(c, first[0], strict=True))) for c in first]
    low = [min(values) for values in zip(*centres, strict=True)]
    places = [[(a - b) / _CELL_MM for a, b in zip(c, low, strict=True)] for c in centres]
    near = [p for p in places if all(abs(a - round(a)) * _CELL_MM < 1.5 for a in p)]
    return [tuple(map(round, place)) for place in near]


def run_unplugged(sim: Simulation, until: Callable[[], bool] = lambda: False) -> float:
    """Returns when an arm last ran, once none has for a minute."""
    last_s = sim.time_s
    arms = [arm for node in sim._rig.nodes.values() for arm in node.plant.arms]
    places = [arm.position_mm for arm in arms]
    while sim.time_s - last_s < 60 and not until():
        sim.run(2)
        places, before = [arm.position_mm for arm in arms], places
        last_s = last_s if places == before else sim.time_s
    return last_s


def build(name: str, start: list[Cell] | str, goal: list[Cell] | str, **options: object) -> float:
    began_s = time.process_time()
    with Simulation(start, **options) as sim:
        sim._rig.light.error_rate = 0.001
        with telecube.connect(sim) as cube:
            programs.form(cube, goal)
        took_s = run_unplugged(sim)
        with telecube.connect(sim) as cube:
            found = programs.read_form(cube)
        _judge(
            name,
            sim,
            found,
            start,
            goal,
            f"{took_s:.0f} s; CPU {time.process_time() - began_s:.0f} s",
        )
    return took_s


def _judge(name: str, sim: Simulation, found: programs.Forming, start, goal, more: str) -> None:  # noqa: ANN001
    right = found.state == "formed" and is_shape(true_cells(sim, start), goal)
    sound = not sim.mishaps and sim.peak_supply_a <= 10
    loads = f"joint {sim.worst_joint:.2f}, {sim.peak_supply_a:.1f} A, {more}"
    trouble = "" if right and sound else f"   MISSED: {found.cause} {sim.mishaps}"
    show(f"{name}, {found.blocks} blocks", found.state, loads + trouble)


def firmware(seeds: range) -> None:
    for seed in seeds[:10]:
        build(f"firmware: pair {seed}", *pair(seed, 8), seed=seed)


def _smallest() -> list[int]:
    """Those of the ten with the least to do."""
    return sorted(range(10), key=lambda seed: programs.try_form(*pair(seed, 8)).messages)


def mujoco(seeds: range) -> None:
    for seed in _smallest()[:2]:
        build(f"MuJoCo: pair {seed}", *pair(seed, 8), seed=seed, physics="mujoco")


def micropython(seeds: range) -> None:
    seed = _smallest()[0]
    build(f"micropython: pair {seed}", *pair(seed, 8), seed=seed, runtime="micropython")


def wall(seeds: range) -> None:
    took_s = build("the slab into the wall", "10x6x2", "10x2x6")
    central_s = run_plan(make_plan("10x6x2", "10x2x6")[0], "sim://").robot_time_s
    at_most(f"its time over the central plan's {central_s:.0f} s", took_s / central_s, 3)


def _break_in(kind: str, seed: int, **options: object) -> None:
    """At a random moment of a random move, on an arm that drives it."""
    start, goal, dice = "4x2x2", "2x2x4", random.Random(seed)
    with Simulation(start, seed=seed, **options) as sim:
        with telecube.connect(sim) as cube:
            programs.form(cube, goal)
        sim.run(dice.uniform(60, 300))
        driving: list[tuple[str, Cell]] = []
        while not driving:
            assert sim.time_s < 500, "nothing moves"
            sim.run(0.7)
            ends = [
                (face, at) for at in load_shape(start) for face in ("east", "west", "up", "down")
            ]
            driving = [e for e in ends if sim.latched(*e) and 5 < sim.arm(*e).position_mm < 31]
        face, at = dice.choice(driving)
        fault = sim.inject(kind, None if kind == "reboot" else face, at)
        run_unplugged(sim)
        with telecube.connect(sim) as cube:
            cause = programs.read_form(cube).cause
            fault.clear()
            sim.run(3)
            programs.form(cube, goal)
        run_unplugged(sim)
        with telecube.connect(sim) as cube:
            _judge(f"{kind} {seed}", sim, programs.read_form(cube), start, goal, cause)


def faults(seeds: range) -> None:
    for seed in seeds[:4]:
        for kind in ("reboot", "jam", "ir_blocked"):
            _break_in(kind, seed)


def chip(seeds: range) -> None:
    """The emulated board is one module. As the root, it runs until it misses its neighbours."""
    from _chip import free_heap_bytes

    from telecube._model.spec import load_spec
    from telecube.programs.forming import goal as goals
    from telecube.programs.rules.running import launch
    from telecube.sim._rp2040 import runtime

    if not has_chip_image():
        return
    most = goals.MAX_COLUMNS
    for held_bytes, columns in ((0, most), (_HELD_BACK_BYTES, 5), (_HELD_BACK_BYTES, most)):
        files = {**runtime.boot_files(), "boot.py": b"held_back = bytearray(%d)" % held_bytes}
        with patch.object(runtime, "boot_files", files.copy):
            board = runtime.boot(plant={"arm.start_mm": 1})
        with telecube.connect(board, timeout_s=10) as cube:
            show(f"the chip, {held_bytes // 1024} kB held back, {columns} columns", "")
            show("  free heap before", f"{free_heap_bytes(cube) / 1000:.1f} kB")
            goal = goals.Goal({divmod(at, 19): 3 for at in range(columns)}, (0, 2))
            rule = goals.rule_for(goal, cube.id, goals.usual_pace(load_spec()))
            launch(rule, [handle_of(cube)], True, None)
            try:
                _load_chip(cube)
            except telecube.Fault as fault:
                show("  the firmware", fault.code, "MISSED")


def _load_chip(cube: telecube.Module) -> None:
    from _chip import free_heap_bytes

    for _ in range(_BEGINS_WITHIN_S * 2):
        cube.sleep(0.5)
        (report,) = programs.read_rules(cube, modules=[cube]).values()
        if "cell" in report.values:
            break
    at_least("  joints set to work", sum(_prove(cube, face) for face in range(6)), 6)
    free_kb = free_heap_bytes(cube) / 1000
    (report,) = programs.read_rules(cube, modules=[cube]).values()
    show("  the rule", report.state, f"{report.values} {report.traceback}")
    runs = "cell" in report.values and report.state == "running"
    at_least("  it has begun, and runs", runs, 1)
    show("  free heap meanwhile", f"{free_kb:.1f} kB")
    at_least("  samples of a recording meanwhile", _samples(cube), 1)


def _prove(cube: telecube.Module, face: int) -> bool:
    """With no partner, the job waits 2.5 s for its first answer."""
    order = messages.JOINT.payload.pack(face, messages.PROVE, 1, 1, 2, 0, 0, b"")
    try:
        handle_of(cube).call(messages.JOINT, order)
    except telecube.Fault as refusal:
        show("  a joint is refused", refusal.code)
        return False
    return True


def _samples(cube: telecube.Module) -> int:
    try:
        with recording.record(cube, "supply", every=10) as log:
            cube.sleep(0.2)
    except telecube.Fault as refusal:
        show("  a recording is refused", refusal.code)
        return 0
    return len(log["supply"])


def conductor(seeds: range) -> None:
    """The emulated chip is the root of a robot that forms the tower, and so conducts its hop.
    The cable is elsewhere, so that the chip need not relay for the host."""
    from _member import ChipMember, booted_chip

    if not has_chip_image():
        return
    start, goal = "4x2x2", "2x2x4"
    with Simulation(start, cable=(3, 1, 0), plant={"arm.start_mm": 0}) as sim:
        node = sim._rig.node((0, 0, 0))
        node.halt()
        chip = booted_chip(_FREE_BYTES + _RING_BYTES - _HELD_BACK_BYTES)
        node.chip = member = ChipMember(node.board, chip)
        node.boot()
        with telecube.connect(sim) as cube:
            programs.form(cube, goal)
        took_s = run_unplugged(sim)
        with telecube.connect(sim) as cube:
            found = programs.read_form(cube)
            lowest = cube.scan()[-1, -1, -3]  # the cable has gone to the top
            (report,) = programs.read_rules(cube, modules=[lowest]).values()
        _judge("the chip as root, 16 kB held back", sim, found, start, goal, f"{took_s:.0f} s")
        show("  its cell, from the root", report.values["cell"], "0, 0, 0")
        show("  its free heap after boot", f"{member.free_bytes[0]} B")
        show("  the least since", f"{min(member.free_bytes)} B")


if __name__ == "__main__":
    parts = [bare, growth, firmware, mujoco, micropython, wall, faults, chip, conductor]
    run_seeded(parts, "--pairs", 500)
