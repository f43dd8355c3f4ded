"""The calculators, found in telecube_shared.equations and described by their own docstrings."""

import difflib
import functools
import importlib
import inspect
import pkgutil
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any

from telecube._wording import either, explain
from telecube.design.calculators.units import figure, label
from telecube.errors import Error
from telecube_shared import equations

_HEADING = re.compile(r"^(Inputs|Outputs|Example|Source):\n", re.MULTILINE)
_ENTRY = re.compile(r"(\w+)(?: \[(.+?)\])?: (.+)")


@dataclass(frozen=True)
class Quantity:
    """An input or output. A table's `unit` has one for each column, between colons."""

    name: str
    unit: str
    meaning: str
    is_text: bool = False
    required: bool = False
    default: float | str | None = None

    def default_text(self) -> str:
        if self.default is None:
            return "required" if self.required else "-"
        return self.default if isinstance(self.default, str) else figure(self.default)


@dataclass(frozen=True)
class Calculator:
    name: str
    subject: str
    summary: str
    notes: str
    inputs: dict[str, Quantity]
    outputs: dict[str, Quantity]
    example: list[str]  # lines of arguments, as a shell takes them
    source: str
    function: Callable[..., dict[str, Any]]

    def to_dict(self) -> dict[str, Any]:
        return {
            "summary": self.summary,
            "inputs": {
                name: {
                    key: getattr(each, key) for key in ("unit", "meaning", "required", "default")
                }
                for name, each in self.inputs.items()
            },
            "outputs": {
                name: {"unit": each.unit, "meaning": each.meaning}
                for name, each in self.outputs.items()
            },
            "example": self.command(),
        }

    def command(self) -> str:
        return f"telecube calc {self.name} " + " \\\n    ".join(self.example)

    def input_rows(self, quote: str = "") -> list[tuple[str, str, str, str]]:
        return [
            (quote + each.name + quote, label(each.unit), each.default_text(), each.meaning)
            for each in self.inputs.values()
        ]

    def output_rows(self, quote: str = "") -> list[tuple[str, str, str]]:
        return [
            (quote + each.name + quote, label(each.unit), each.meaning)
            for each in self.outputs.values()
        ]


def _sections(described: object) -> dict[str, str]:
    opening, *rest = _HEADING.split(inspect.getdoc(described) or "")
    summary, _, notes = opening.partition("\n\n")
    prose = {"Summary": summary.strip(), "Notes": " ".join(notes.split())}
    return prose | dict(zip(rest[::2], rest[1::2], strict=True))


def _entries(section: str, shared: dict[str, Quantity]) -> dict[str, Quantity]:
    """Lines of "name [unit]: meaning", or of names that `shared` describes."""
    entries = {}
    for line in re.sub(r"\n {8,}", " ", section).splitlines():
        if found := _ENTRY.fullmatch(line.strip()):
            entries[found[1]] = Quantity(found[1], found[2] or "", found[3])
        else:
            entries |= {name: shared[name] for name in re.findall(r"\w+", line)}
    return entries


def _describe(function: Callable[..., dict[str, Any]], module: ModuleType) -> Calculator:
    own, common = _sections(function), _sections(module)
    described = _entries(common.get("Inputs", "") + "\n" + own.get("Inputs", ""), {})
    inputs = {}
    for name, parameter in inspect.signature(function).parameters.items():
        required = parameter.default is parameter.empty
        inputs[name] = replace(
            described[name],
            is_text=parameter.annotation in (str, "str | None"),
            required=required,
            default=None if required or parameter.default == () else parameter.default,
        )
    return Calculator(
        name=function.__name__.replace("_", "-"),
        subject=common["Summary"].rstrip("."),
        summary=own["Summary"],
        notes=" ".join(filter(None, (common["Notes"], own["Notes"]))),
        inputs=inputs,
        outputs=_entries(own["Outputs"], _entries(common.get("Outputs", ""), {})),
        example=[line.strip() for line in own["Example"].strip().splitlines()],
        source=" ".join(own.get("Source", "").split()),
        function=function,
    )


@functools.cache
def calculators() -> dict[str, Calculator]:
    """All of them by name, a subject at a time."""
    if equations.__doc__ is None:
        raise Error(explain("The calculators are made from docstrings.", "run Python without -OO"))
    found = []
    for entry in pkgutil.iter_modules(equations.__path__):
        module = importlib.import_module(f"{equations.__name__}.{entry.name}")
        found += [
            _describe(function, module)
            for function in vars(module).values()
            if inspect.isfunction(function)
            and function.__module__ == module.__name__
            and "Outputs" in _sections(function)
        ]
    return {each.name: each for each in sorted(found, key=lambda each: each.subject)}


def find(name: str) -> Calculator:
    known = calculators()
    clean = name.strip().lower().replace("_", "-")
    if clean in known:
        return known[clean]
    near = (
        [k for k in known if clean in k]
        or difflib.get_close_matches(clean, known, n=1, cutoff=0.75)
        or [k for k, each in known.items() if clean in f"{each.subject} {each.summary}".lower()]
        or difflib.get_close_matches(clean, known, n=1)
    )
    choices = " or ".join(f'"{k}"' for k in near)
    listing = either("docs/calculators.md", '"telecube calc"')
    hint = f"Did you mean {choices}?" if 0 < len(near) <= 6 else listing + " lists them."
    raise ValueError(f"{name!r} is not a calculator. " + hint)
