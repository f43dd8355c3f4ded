"""What each rewrite of the tick saves: Cortex-M0 instructions, over the ticks of a simulated life.

python benchmarks/rewrites.py
"""

import sys
from pathlib import Path
from unittest import mock

import unicorn
from _report import show

from telecube._image import bundle, tighten

sys.path.append(str(Path(__file__).parents[1]))
from tests.packed import cortex
from tests.packed.branches import copied
from tests.packed.life import real_ticks
from tests.packed.programs import MAIN


def instructions(source: str) -> list[int]:
    """For each tick. Those of MicroPython's own functions are not counted."""
    (code,) = cortex.viper_functions(cortex.compiled("M0", MAIN, source))
    core, counts = cortex.Cortex("M0", code), []

    def count(_cpu: object, _address: int, size_bytes: int, _data: object) -> None:
        counts[-1] += size_bytes // 2  # but for a far jump, each takes two bytes

    core.cpu.hook_add(unicorn.UC_HOOK_BLOCK, count)
    for arguments in real_ticks():
        counts.append(0)
        core.call(*copied(arguments))
    return counts


def main() -> None:
    sources = bundle.sources("telecube_firmware.tick.main")
    best = instructions(tighten.tighten(sources)[MAIN])
    show("instructions in the longest tick", max(best))
    show("instructions in the mean tick", round(sum(best) / len(best)))
    for rewrite in tighten._REWRITES:
        unmarked = rewrite is tighten._BusiestInRegister
        others = tuple(other for other in tighten._REWRITES if other is not rewrite)
        with mock.patch.object(tighten, "_REWRITES", others):
            source = tighten.tighten(sources, {} if unmarked else tighten._BUSIEST)[MAIN]
        growth = max(instructions(source)) / max(best) - 1
        show(f"the longest tick without {rewrite.__name__}", f"{growth:+.1%}")


if __name__ == "__main__":
    main()
