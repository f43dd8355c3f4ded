"""A program written against a release must work in every later one.

samples/public-names.txt has every public name, argument and flag. Lines may be added to it, by
`python -m tests.test_public_names`, and never changed or removed.
"""

import dataclasses
import inspect
from pathlib import Path

import typer

import telecube
from telecube.cli.main import _build
from telecube.design.calculators.catalogue import calculators
from telecube.sim import _faults
from tools.manual.reference import RETURNED, packages

SAMPLE = Path(__file__).parent / "samples" / "public-names.txt"


def arguments(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        by_place = f" at {place}" if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else ""
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind)
        optional = "" if parameter.default is parameter.empty else "="
        if parameter.name != "self":
            yield f"{name}({stars or parameter.name}{optional}){by_place}"


def describe(name, thing):
    yield name
    if inspect.isfunction(thing) or inspect.ismethod(thing):
        yield from arguments(name, thing)
    elif inspect.isclass(thing):
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        for member in {*vars(thing), *(field.name for field in fields)}:
            if not member.startswith("_"):
                yield from describe(f"{name}.{member}", getattr(thing, member, None))


def flags(name, command):
    yield name
    for parameter in command.params:
        words = (*parameter.opts, *parameter.secondary_opts)
        yield from (f"{name} {word}" for word in words if word.startswith("-"))
    for word, inner in getattr(command, "commands", {}).items():
        yield from flags(f"{name} {word}", inner)


def public_names():
    for name, members in packages().items():
        for member, thing in members.items():
            yield from describe(f"{name}.{member}", thing)
    yield from arguments("telecube.sim.Simulation", telecube.sim.Simulation)
    yield from (f"inject {kind}" for kind in _faults.KINDS)
    for kind in RETURNED:
        yield from describe(kind.__name__, kind)
    for name, calculator in calculators().items():
        function = calculator.function
        yield f"calc {name} is {function.__module__}.{function.__name__}"
        yield from (f"calc {name} takes {word}" for word in calculator.inputs)
        yield from (f"calc {name} gives {word}" for word in calculator.outputs)
    yield from flags("$ telecube", typer.main.get_command(_build("")))


def test_every_released_name_is_still_there_and_every_new_one_is_listed():
    assert set(SAMPLE.read_text().splitlines()) == set(public_names())


if __name__ == "__main__":
    kept = SAMPLE.read_text().splitlines() if SAMPLE.exists() else []
    SAMPLE.write_text("".join(f"{line}\n" for line in sorted({*kept, *public_names()})))
