"""How fast rules and updates spread, in robot time, and what they cost on an emulated chip.

python benchmarks/programs.py
TELECUBE_UF2=RPI_PICO-v1.28.0.uf2 python benchmarks/programs.py     # adds some minutes
"""

import tempfile
from pathlib import Path
from unittest.mock import patch

from _parts import has_chip_image
from _report import at_least, at_most, show

import telecube
from telecube import programs
from telecube._client.module import handle_of
from telecube.programs._spread import inquire
from telecube.programs.updates.update import install
from telecube.sim import Simulation

_RULES = Path(__file__).parents[1] / "examples" / "rules"
_IR_BYTES_S = 11520
_WALL = "10x2x6"

# Fills the heap and keeps every eighth block for good, as a long run does by chance.
_SHRED = """
import gc
async def main(cube):
    blocks, spare = [None] * 300, bytearray(1024)
    gc.collect()
    try:
        for i in range(300):
            blocks[i] = bytearray(256)
            if i % 32 == 0 and i < 200: await cube.sleep(0)
    except MemoryError: spare = None
    for i in range(0, 300, 8): blocks[i + 1 : i + 8] = [None] * 7
    await cube.sleep(0)
    type(cube).kept = blocks
    for size in range(512, 8192, 512):
        try: bytearray(size)
        except MemoryError: break
    cube.report(gap=size)
"""


def spreading(shape: str) -> None:
    sim = Simulation(shape)
    with telecube.connect(sim) as cube:
        began_s = sim.time_s
        modules = programs.start_rule(cube, _RULES / "gradient.py")
        show(f"{shape}: scan, and start the gradient", f"{sim.time_s - began_s:.1f} s")
        reports = programs.watch_rules(cube, 2, modules=modules)
        right = sum(report.values["hops"] == sum(cell) for cell, report in reports.items())
        show(f"{shape}: right hop counts", str(right), f"of {len(modules)}")
        began_s = sim.time_s
        done = programs.update(cube)
        one_by_one_s = (len(modules) - 1) * done.size_bytes / _IR_BYTES_S
        show(
            f"{shape}: update all {done.size_bytes / 1000:.0f} kB, and restart",
            f"{sim.time_s - began_s:.0f} s",
            f"one by one: at least {one_by_one_s:.0f} s",
        )
        updated = list(done.modules.values()).count("updated")
        show(f"{shape}: modules updated", str(updated), f"of {len(modules)}")


def weigh_rules(cube: telecube.Module, folder: Path) -> None:
    def start(source: str, seconds: float = 0.3) -> programs.RuleReport:
        (folder / "rule.py").write_text(source, "utf-8")
        with patch("telecube.programs.rules.source._IMPORTS", ("gc", "math")):
            programs.start_rule(cube, folder / "rule.py", modules=[cube])
        return programs.watch_rules(cube, seconds, modules=[cube])[0, 0, 0]

    weigh = "import gc; gc.collect(); cube.report(free=gc.mem_free())"
    home = 'await cube.home("up")'
    wave = (_RULES / "wave.py").read_text("utf-8")
    wave = wave.replace(home, f'h = cube.home("up"); await cube.sleep(0.03); {weigh}; await h')
    line = "def f{0}(a, b):\n    return [a * i + b for i in range({0})]\n"
    largest = "".join(map(line.format, range(75))) + f"def main(cube): {weigh}"
    for name, source in (("wave.py", wave), ("a rule of the largest size", largest)):
        free_kb = start(source).values["free"] / 1000
        at_least(f"chip: free heap with {name}", round(free_kb), 64, "kB")
    for name, step in ("an endless loop", "pass"), ("a leak", "x = [x, bytearray(200)]"):
        report = start(f"async def main(cube):\n    x = 0\n    while True: {step}", 1)
        show(f"chip: {name}", report.state, report.traceback.splitlines()[-1])
    gap_bytes = start(_SHRED, 2).values["gap"]
    cube.settings.save()
    show("chip: settings saved, with no gap in the heap as large as", f"{gap_bytes} B")
    at_most("chip: worst tick", cube.status().tick_worst_us, 125, "µs")


def on_the_chip(folder: Path) -> None:
    from telecube._image.build import build
    from telecube.sim._rp2040.runtime import boot

    firmware = build(0x1306)
    board = boot(plant={"arm.start_mm": 1})
    with telecube.connect(board, timeout_s=5) as cube:
        weigh_rules(cube, folder)
        # Only a file that differs is sent, but every one is written.
        entry = "telecube_firmware/boards/pico/entry.mpy"
        for label, change, right in (
            ("a sound firmware, on that heap", {"note": bytes(9000)}, "updated"),
            ("one that cannot load", {entry: firmware[entry][:40]}, "fell back"),
        ):
            began_s = board.chip.time_s
            try:
                (outcome,) = install(inquire([handle_of(cube)]), firmware | change).modules.values()
            except telecube.Fault as refusal:
                show(f"chip: update to {label}", refusal.code, f"right: {right}   MISSED")
                cube.reboot()
                continue
            took = f"right: {right}; took {board.chip.time_s - began_s:.0f} s"
            show(f"chip: update to {label}", outcome, took)


def main() -> None:
    for shape in ("2x1x1", _WALL):
        spreading(shape)
    if has_chip_image():
        with tempfile.TemporaryDirectory() as folder:
            on_the_chip(Path(folder))


if __name__ == "__main__":
    main()
