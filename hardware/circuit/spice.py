"""Parts as lines for ngspice. models.lib has the semiconductors."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from hardware.circuit import parts as p
from hardware.circuit.netlist import Part

_MODELS = {
    p.SCHOTTKY: ("b240a", "A K"),
    p.MOSFET: ("bss138", "D G S"),
    p.SCHMITT: ("schmitt", "A Y VCC"),
    p.CURRENT_SOURCE: ("al8860", "VIN SET SW CTRL"),
    p.AMPLIFIER: ("ina240a1", "IN+ IN- OUT VS"),
    p.WIRE: ("wire", "1 2"),
    p.L_33U: ("coil", "1 2"),
}


def netlist(parts: Iterable[Part], scale: Mapping[str, float]) -> str:
    """`scale` multiplies the values of parts, by their letter."""
    lines = [f'.include "{Path(__file__).with_name("models.lib")}"']
    for part in parts:
        model, pins = _MODELS.get(part.kind, ("", "1 2"))
        nodes = " ".join(part.nets[pin] for pin in pins.split())
        value = f"{part.kind.value * scale.get(part.kind.letter, 1):g}"
        if model:
            lines.append(f"X{part.name} {nodes} {model}" + f" value={value}" * (model == "coil"))
        else:
            lines.append(f"{part.name} {nodes} {value}")
    return "\n".join(lines)
