"""Which parts of a benchmark to run."""

import argparse
import os
from collections.abc import Callable, Sequence
from typing import TypeVar

Part = TypeVar("Part", bound=Callable[..., None])


def chosen(parts: Sequence[Part]) -> list[Part]:
    """Those that the command line names, or all."""
    return _parse(argparse.ArgumentParser(), parts)[0]


def run_seeded(parts: Sequence[Callable[[range], None]], count_flag: str, count: int) -> None:
    """Runs the chosen parts, each with a range of seeds."""
    parser = argparse.ArgumentParser()
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument(count_flag, dest="count", type=int, default=count)
    named, asked = _parse(parser, parts)
    for part in named:
        part(range(asked.first, asked.first + asked.count))


def has_chip_image() -> bool:
    """Says so if there is none."""
    if not (image := os.environ.get("TELECUBE_UF2")):
        print("The emulated chip is skipped: TELECUBE_UF2 names no MicroPython image.")
    return bool(image)


def _parse(
    parser: argparse.ArgumentParser, parts: Sequence[Part]
) -> tuple[list[Part], argparse.Namespace]:
    by_name = {part.__name__.replace("_", "-"): part for part in parts}
    parser.add_argument("parts", nargs="*", help=", ".join(by_name))
    asked = parser.parse_args()
    if unknown := [name for name in asked.parts if name not in by_name]:
        parser.error(f"{unknown[0]} is not a part. The parts are {', '.join(by_name)}.")
    return [by_name[name] for name in asked.parts or by_name], asked
