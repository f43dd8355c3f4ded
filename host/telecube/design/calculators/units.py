"""SI values as they are shown, in metric or US units."""

from telecube._model.quantities import KINDS, registry, size

SYSTEMS = ("metric", "us", "si")


def label(unit: str) -> str:
    """A unit as it is printed."""
    for plain, typeset in (("*", "·"), ("^2", "²"), ("^3", "³"), ("^4", "⁴"), ("degC", "°C")):
        unit = unit.replace(plain, typeset)
    return unit.replace("degF", "°F")


def figure(value: float, digits: int = 5) -> str:
    """A number to so many digits, with no exponent unless it is very large or small."""
    text = f"{value + 0.0:.{digits}g}"
    return f"{float(text):.0f}" if "e+" in text and abs(value) < 1e9 else text


def for_display(values: list[float], unit: str, system: str) -> tuple[list[float], str]:
    """SI values in the largest of the system's units in which the largest is at least 1."""
    if system == "si" or not unit or unit not in KINDS:
        return values, label(unit)
    ladder = KINDS[unit][1 + SYSTEMS.index(system)].split()
    if unit == "degC":
        converted = [registry().Quantity(value, unit).m_as(ladder[0]) for value in values]
        return converted, label(ladder[0])
    sizes = {shown: size(shown, unit) for shown in ladder}
    largest = max(map(abs, values)) or 1.0
    shown = next((name for name in reversed(ladder) if largest >= sizes[name]), ladder[0])
    return [value / sizes[shown] for value in values], label(shown)
