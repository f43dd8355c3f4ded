"""The bench arm of examples/bench: with parts that are off, and on the emulated chip.

    TELECUBE_UF2=RPI_PICO-v1.28.0.uf2 python benchmarks/bench_arm.py [corners] [chip]

The stroke is cut to 5 mm. Even so, the chip's part takes a quarter of an hour.
"""

import itertools
import logging
from pathlib import Path

from _parts import chosen, has_chip_image
from _report import at_least, at_most, show

import telecube
from telecube import tuning
from telecube._bench.selftest.sequence import selftest
from telecube._image.wiring import read_wiring
from telecube._model.spec import load_spec
from telecube.flash import flash
from telecube.sim import Simulation
from telecube_shared import derived
from telecube_shared.plant import layout

BENCH = Path(__file__).parents[1] / "examples" / "bench"
SPEC = load_spec(BENCH / "spec.toml") | {"arm.stroke_mm": 5.0}
EDGE_MM = derived.edge_mm(SPEC)
PARTS = (
    "motor.resistance_ohm",
    "motor.torque_constant_nm_a",
    "motor.no_load_current_a",
    "motor.inertia_kg_m2",
    "gear.efficiency",
    "screw.friction",
    "arm.stop_n_mm",
)
_RAISED_SUPPLY_V = 13.0  # at 9 V the motor makes 4,900 counts a second
_TIMER_INTERRUPTS = 0x38  # the register that enables them


def corner(shares: tuple[float, ...], start_mm: float, homing_load_n: float) -> tuple[float, float]:
    """The peak force in homing, and the worst error after it."""
    plant = {key: SPEC[key] * share for key, share in zip(PARTS, shares, strict=True)}
    sim = Simulation(spec=SPEC, plant={"arm.start_mm": start_mm, **plant})
    arm, forces_n, errors_mm = sim.arm("east"), [], []
    sim.every(0.001, lambda: forces_n.append(arm.thrust_n))
    arm.load_n = homing_load_n
    with telecube.connect(sim) as cube:
        cube.home()
        peak_n = max(forces_n)
        for arm.load_n, goal_mm in itertools.product((0, 6, 12), (3, 1, 1.1)):
            cube.move(east=goal_mm)
            errors_mm.append(abs(arm.position_mm - goal_mm))
    return peak_n, max(errors_mm)


def corners() -> None:
    show("stall thrust", f"{derived.stall_thrust_n(SPEC):.0f} N")
    every = list(itertools.product((0.8, 1.2), repeat=len(PARTS)))
    found = [corner(shares, (0, 1)[n % 3 > 0], 0) for n, shares in enumerate(every)]
    peak_n, error_mm = map(max, zip(*found, strict=True))
    at_most(f"peak force in homing, {len(every)} corners", round(peak_n, 1), 25, "N")
    at_most("worst error under 0 to 12 N", round(error_mm, 3), 0.05, "mm")
    peak_n, error_mm = map(max, zip(*(corner(shares, 1, 12) for shares in every[::9]), strict=True))
    show("homed under 12 N: peak, with that load", f"{peak_n:.1f} N")
    at_most("homed under 12 N: worst error", round(error_mm, 3), 0.05, "mm")


def chip() -> None:
    """From a chip with no firmware, by the steps of docs/bench-arm.md."""
    if not has_chip_image():
        return
    from telecube.sim._rp2040.board import stock_flash
    from telecube.sim._rp2040.direct import DirectBoard
    from telecube.sim._rp2040.port import terminal

    board = DirectBoard(stock_flash(), SPEC, [0.5] * 6, 0, read_wiring(BENCH / "wiring.toml"))
    arm, inside = board.plant.arms[0], board.plant.parts[0]
    board.chip.run(0.1)
    with terminal(board.chip) as port:
        done = flash(port, wiring=BENCH / "wiring.toml")
    show(f"flashed on MicroPython {done.micropython}", f"{done.firmware_bytes} bytes")

    logging.basicConfig(level=logging.INFO, format="  the board prints: %(message)s")
    cube = telecube.connect(board)  # type: ignore[arg-type]
    cube.settings.import_spec(SPEC)
    found = selftest(cube)
    show("self-test passed, and its stroke", f"{found.passed}, {found.faces['east'].stroke_mm} mm")
    show("  known to be simulated", found.origin.simulated, "True")
    cube.home()
    at_most("distance from the stop, homed", round(abs(arm.position_mm), 4), 0.05, "mm")
    tuned = tuning.tune(cube, apply=True).faces["east"]
    gain_error = tuned.model.gain_mm_s_per_v / derived.gain_mm_s_per_v(SPEC) - 1
    show("tuned and saved, and the gain's error", f"{tuned.applied}, {gain_error:+.1%}")
    cube.move(east=0.5)
    at_most("error after a move", round(abs(arm.position_mm - 0.5), 4), 0.05, "mm")

    def miscount() -> int:
        """After a move outward, so that the backlash is taken up."""
        cube.sleep(0.1)
        position_mm = cube.status().faces["east"].position_mm or 0.0
        return round(position_mm / EDGE_MM - inside.get(layout.SECTOR))

    before, speeds_mm_s = miscount(), []
    board.plant.set_supply(_RAISED_SUPPLY_V)
    cube.settings["arm.max_speed_mm_s"] = 6
    for goal_mm in (4.5, 0.5, 4.5):
        cube.move(east=goal_mm, wait=False)
        while cube.status().faces["east"].activity != "idle":  # which keeps the collector busy
            speeds_mm_s.append(abs(arm.speed_mm_s))
    at_least("counts a second, at top speed", round(max(speeds_mm_s) / EDGE_MM), 7000)
    at_most("counts lost in three such moves", abs(miscount() - before), 0)
    status = cube.status()
    at_most("  glitches", status.faces["east"].hall_glitches, 0)
    at_most("  worst tick", status.tick_worst_us, 125, "µs")
    show("  free heap", f"{status.free_heap_bytes} B")

    cube.move(east=0.5, wait=False)
    cube.sleep(0.2)
    show("powered when the tick is stopped", arm.powered, "True")
    board.chip.rp2040.timer.write_uint32(_TIMER_INTERRUPTS, 0)
    stopped_s = board.chip.time_s
    while any(board.levels) and board.chip.time_s < stopped_s + 1:
        board.chip.run(0.0005)
    at_most("outputs off after", round(1000 * (board.chip.time_s - stopped_s), 1), 60, "ms")
    cube.close()


if __name__ == "__main__":
    for part in chosen([corners, chip]):
        part()
