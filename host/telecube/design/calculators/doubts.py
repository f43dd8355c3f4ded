"""Bare numbers that are unlikely as SI, and were probably meant in another unit."""

import math
import re

from telecube._model.quantities import is_bare
from telecube.design.calculators.catalogue import Calculator
from telecube.design.calculators.units import figure, label

# An SI unit, a pattern in the input's name, the usual range, and the unit that is likely meant.
# The first row that fits counts.
_USUAL = (
    ("m", "module", 0, 0.05, "mm"),
    ("m", "pitch|lead|wall|thickness", 0, 0.1, "mm"),
    ("m", "diameter|flats|bore|side|width|depth|radius|travel|bolt|thread|clamped", 0, 0.9, "mm"),
    ("m", "^distance|height", 0, 500, "mm"),
    ("m", "", 0, 9, "mm"),
    ("m^2", "", 0, 0.1, "mm^2"),
    ("m^3", "", 0, 0.4, "L"),
    ("m^4", "", 0, 0.01, "mm^4"),
    ("Pa", "modulus", 1e5, math.inf, "GPa"),
    ("Pa", "strength", 1e4, math.inf, "MPa"),
    ("Pa", "", 1e3, math.inf, "psi"),
    ("rad", "", 0, 3.2, "deg"),
    ("rad/s", "", 0, 999, "rpm"),
    ("N/m", "", 10, math.inf, "N/mm"),
    ("N*m/A", "", 0, 2, "mNm/A"),
    ("T", "", 0, 3, "G"),
    ("S/m", "", 1e3, math.inf, "MS/m"),
)
# Rows that come first for one calculator. Wires are thinner and longer than other parts.
_OWN = {
    "resistance": (
        ("m", "diameter", 0, 0.02, "mm"),
        ("m", "length", 0, math.inf, "mm"),
        ("m^2", "", 0, 1e-3, "mm^2"),
    ),
}


def doubt(calculator: Calculator, name: str, text: str, value: float) -> str | None:
    """A question about the value, if it has no unit and an unlikely size."""
    wanted = calculator.inputs[name]
    for unit, pattern, lowest, highest, likely in (*_OWN.get(calculator.name, ()), *_USUAL):
        if unit == wanted.unit and re.search(pattern, wanted.name):
            if not is_bare(text) or not value or lowest <= abs(value) <= highest:
                return None
            return (
                f"{wanted.name} has no unit, so it is {figure(value)} {label(unit)}. "
                f"Did you mean {wanted.name}={figure(value)}{likely}?"
            )
    return None
