"""The drawn board against what the firmware expects of it."""

import re
from collections import Counter
from pathlib import Path

import pytest

from hardware.circuit import parts
from hardware.circuit.board import SHEETS
from hardware.circuit.files import files
from telecube_shared import pins
from telecube_shared.wiring import REFERENCE_WIRING

DOCS = Path(__file__).parents[2] / "docs"
FITTED = [part for sheet in SHEETS.values() for part in sheet.fitted()]


def ohms(one, other):
    (found,) = [p for p in FITTED if p.kind.letter == "R" and {*p.nets.values()} == {one, other}]
    return found.kind.value


def chain(kind, net, into, out_of):
    """The shift registers that bits pass through, starting from a net."""
    while found := [p for p in FITTED if p.kind == kind and p.nets.get(into) == net]:
        yield found[0]
        net = found[0].nets.get(out_of, "nowhere")


def test_the_drawings_and_lists_are_up_to_date():
    stored = {path.name: path.read_text("utf-8") for path in (DOCS / "circuit").iterdir()}
    assert stored == files(), "run `make generate`"
    page = "".join((DOCS / name).read_text("utf-8") for name in ("circuit.md", "bench-arm.md"))
    assert [name for name in stored if f"(circuit/{name})" not in page] == []


def test_no_net_ends_at_one_pin_and_no_two_parts_share_a_name():
    nets = Counter(net for part in FITTED for net in part.nets.values())
    assert [net for net, count in nets.items() if count < 2] == []
    assert len({part.name for part in FITTED}) == len(FITTED)


def test_the_page_names_parts_that_exist():
    named = set(re.findall(r"\b[ACDJLQRU]\d0\d\b", (DOCS / "circuit.md").read_text("utf-8")))
    assert named and named <= {part.name for sheet in SHEETS.values() for part in sheet.parts}


def test_the_page_of_pins_agrees_with_the_drawing():
    def numbers(cell):
        spans = [[int(n) for n in span.split("–")] for span in cell.split(", ")]
        return [n for span in spans for n in range(span[0], span[-1] + 1)]

    page = (DOCS / "building.md").read_text("utf-8")
    rows = re.findall(r"^\| ([\d–]+) \| ([\d–, ]+) \| `(\w+)`", page, re.MULTILINE)
    assert {name for *_, name in rows} == REFERENCE_WIRING.keys()
    for gpios, package_pins, name in rows:
        wired = REFERENCE_WIRING[name]
        assert numbers(gpios) == (wired if isinstance(wired, list) else [wired])
        assert numbers(package_pins) == [parts.PICO_PINS[gpio] for gpio in numbers(gpios)]


def test_the_adc_scales_are_the_firmwares():
    count_uv = 3.3e6 / 4096
    divider = 1 + ohms("P9V", "SUPPLY_ADC") / ohms("SUPPLY_ADC", "GND")
    assert count_uv * divider == pytest.approx(pins.SUPPLY_UV_PER_COUNT, rel=0.01)
    motor_ua, wire_ua = (count_uv / 20 / ohms("P9V", net) for net in ("MOTOR_RAIL", "WIRE_RAIL"))
    assert motor_ua == pytest.approx(pins.MOTOR_UA_PER_COUNT, rel=0.01)
    assert wire_ua == pytest.approx(pins.WIRE_UA_PER_COUNT, rel=0.01)


def test_the_bits_of_both_chains_are_where_the_firmware_has_them():
    chips = chain(parts.OUTPUTS, "OUTPUTS_DATA", "SER", "QH'")
    outputs = [chip.nets.get(f"Q{letter}") for chip in chips for letter in "ABCDEFGH"]
    assert outputs[:6] == [f"DIR_{face}" for face in "EWNSUD"]
    assert outputs[6:13] == [*(f"WIRE_ON_{face}" for face in "EWNSUD"), "nSLEEP"]
    assert all(ohms(net, "GND") <= 10_000 for net in outputs if net)

    chips = chain(parts.INPUTS, "HALLS_DATA", "QH", "SER")
    first_out_first = [chip.nets[letter] for chip in chips for letter in "HGFEDCBA"]
    lines = ("HALL_A", "HALL_B", "HALL_C", "nFAULT")
    assert first_out_first[::-1] == [f"{line}_{face}" for face in "EWNSUD" for line in lines]
