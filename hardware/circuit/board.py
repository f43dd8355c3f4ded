"""The reference board, sheet by sheet. docs/circuit.md gives the reasons for the values."""

from hardware.circuit import parts as p
from hardware.circuit.netlist import Sheet, of_face
from hardware.circuit.parts import resistor
from telecube_shared.faces import FACES
from telecube_shared.wiring import REFERENCE_WIRING


def gpio_nets() -> dict[int, str]:
    """The net at each GPIO, named as in a wiring file."""
    nets = {}
    for name, pins in REFERENCE_WIRING.items():
        if isinstance(pins, int):
            nets[pins] = name.upper()
        elif isinstance(pins, list) and len(pins) == len(FACES):
            nets.update(zip(pins, _of_all_faces(f"{name.upper()}_x"), strict=True))
        elif isinstance(pins, list):
            nets.update({pin: f"{name.upper()}{bit}" for bit, pin in enumerate(pins)})
    return nets


def _of_all_faces(net: str) -> list[str]:
    return [of_face(net, face) for face in FACES]


def _pico() -> Sheet:
    s = Sheet(1, "pico", "The Pico and its supplies")
    pins = {f"GP{gpio}": net for gpio, net in gpio_nets().items()}
    s.add(p.PICO, **pins, **{"3V3": "PICO_3V3"}, VSYS="VSYS", AGND="GND", GND="GND")
    s.add(p.SUPPLY, "P9V", "GND")
    s.add(p.BUCK, VIN="P9V", EN="P9V", GND="GND", BST="BOOST", SW="SW_5V", FB="P5V")
    s.add(p.REGULATOR, VIN="VSYS", EN="PICO_3V3", VOUT="P3V3", GND="GND")
    s.add(p.C_100U, "P9V", "GND")
    s.add(p.C_10U, "P9V", "GND")
    s.add(p.C_100N, "BOOST", "SW_5V")
    s.add(p.L_4U7, "SW_5V", "P5V")
    s.add(p.C_22U, "P5V", "GND")
    s.add(p.C_22U, "P5V", "GND")
    s.add(p.SCHOTTKY, K="VSYS", A="P5V")
    s.add(p.C_1U, "VSYS", "GND")
    s.add(p.C_10U, "P3V3", "GND")
    return s


def _sensing() -> Sheet:
    s = Sheet(2, "sensing", "Supply voltage and rail currents")
    for rail, shunt, smoothing in ("MOTOR", p.R_160M, p.C_100N), ("WIRE", p.R_20M, p.C_22N):
        inputs = {"IN+": "P9V", "IN-": f"{rail}_RAIL"}
        s.add(p.AMPLIFIER, **inputs, REF1="GND", REF2="GND", GND="GND", VS="P3V3", OUT=f"{rail}_I")
        s.add(shunt, "P9V", f"{rail}_RAIL")
        s.add(resistor(1000), f"{rail}_I", f"{rail}_ADC")
        s.add(smoothing, f"{rail}_ADC", "GND")
    s.add(resistor(47_500), "P9V", "SUPPLY_ADC")
    s.add(resistor(12_000), "SUPPLY_ADC", "GND")
    s.add(p.C_100N, "SUPPLY_ADC", "GND")
    _decouple(s, chips=2)
    return s


def _cut_off() -> Sheet:
    s = Sheet(3, "cut-off", "The cut-off")
    s.add(resistor(4700), "HEARTBEAT", "GND")
    s.add(p.C_10N, "HEARTBEAT", "BEAT")
    s.add(resistor(10_000), "BEAT", "GND")
    # The capacitor hangs from the supply, so that an empty one means "timed out".
    s.add(resistor(75_000), "P3V3", "TIMER")
    s.add(p.C_470N, "P3V3", "TIMER")
    s.add(resistor(10), "TIMER", "DRAIN")
    s.add(p.MOSFET, D="DRAIN", G="BEAT", S="GND")
    s.add(p.SCHMITT, A="TIMER", Y="nOE", VCC="P3V3", GND="GND")
    s.add(resistor(10_000), "P3V3", "nOE")
    _decouple(s, chips=1)
    return s


def _outputs() -> Sheet:
    s = Sheet(4, "outputs", "Outputs, and the choice of the face that sends")
    shared = ["nSLEEP", "BRAKE", "IR_SHUTDOWN"]
    bits = _of_all_faces("DIR_x") + _of_all_faces("WIRE_ON_x") + shared
    common = {"VCC": "P3V3", "nSRCLR": "P3V3", "GND": "GND", "nOE": "nOE"}
    common |= {"SRCLK": "OUTPUTS_CLOCK", "RCLK": "OUTPUTS_LATCH"}
    first, second = (
        {f"Q{letter}": net for letter, net in zip("ABCDEFGH", half, strict=False)}
        for half in (bits[:8], bits[8:])
    )
    s.add(p.OUTPUTS, **common, **first, SER="OUTPUTS_DATA", **{"QH'": "OUTPUTS_CHAIN"})
    s.add(p.OUTPUTS, **common, **second, SER="OUTPUTS_CHAIN")
    s.add(
        p.DECODER,
        **{f"A{bit}": f"IR_ADDRESS{bit}" for bit in range(3)},
        **{f"Y{at}": net for at, net in enumerate(_of_all_faces("IR_SEND_x"))},
        **{"VCC": "P3V3", "E3": "IR_PULSE", "nE1": "GND", "nE2": "GND", "GND": "GND"},
    )
    for net in shared:
        s.add(resistor(10_000), net, "GND")
    s.add(resistor(4700), "IR_PULSE", "GND")
    _decouple(s, chips=3)
    return s


def _inputs() -> Sheet:
    s = Sheet(5, "inputs", "Hall and fault inputs")
    lines = ("HALL_A_x", "HALL_B_x", "HALL_C_x", "nFAULT_x")
    bits = [of_face(line, face) for face in FACES for line in lines]
    chain = ["GND", "HALLS_CHAIN1", "HALLS_CHAIN2", "HALLS_DATA"]
    for chip in range(3):
        s.add(
            p.INPUTS,
            **dict(zip("ABCDEFGH", bits[8 * chip :], strict=False)),
            **{"VCC": "P3V3", "GND": "GND", "CLK_INH": "GND", "nLD": "HALLS_LOAD"},
            **{"CLK": "HALLS_CLOCK", "SER": chain[chip], "QH": chain[chip + 1]},
        )
    _decouple(s, chips=3)
    return s


def _motor() -> Sheet:
    s = Sheet(6, "motor", "Motor driver", for_each_face=True)
    s.add(
        p.DRIVER,
        **{"PWM": "MOTOR_PWM_x", "DIR": "DIR_x", "BRAKE": "BRAKE", "nSLEEP": "nSLEEP"},
        **{"nFAULT": "nFAULT_x", "ADVANCE": "GND", "ILIM": "ILIM_x", "LOCK_DET": "LOCK_x"},
        **{"AGND": "GND", "PGND": "GND", "VM": "MOTOR_RAIL", "CP": "CP_x", "AVDD": "AVDD_x"},
        **{f"OUT{phase}": f"PHASE_{phase}_x" for phase in "ABC"},
        **{f"HP{phase}": f"HALL_{phase}_x" for phase in "ABC"},
    )
    s.add(
        p.MOTOR,
        **{f"W{at}": f"PHASE_{phase}_x" for at, phase in enumerate("ABC", 1)},
        **{f"HALL{at}": f"HALL_{phase}_x" for at, phase in enumerate("ABC", 1)},
        VHALL="VSYS",
        GND="GND",
    )
    s.add(p.C_220N, "CP_x", "MOTOR_RAIL")
    s.add(p.C_10U, "MOTOR_RAIL", "GND")
    s.add(p.C_100N, "MOTOR_RAIL", "GND")
    s.add(p.C_2U2, "AVDD_x", "GND")
    s.add(p.C_100N, "VSYS", "GND")
    s.add(resistor(10_000), "ILIM_x", "GND")
    s.add(resistor(100_000), "LOCK_x", "GND")
    s.add(resistor(10_000), "DIR_x", "GND")
    for line in "HALL_A_x", "HALL_B_x", "HALL_C_x", "nFAULT_x":
        s.add(resistor(10_000), "P3V3", line)
    return s


def _wire() -> Sheet:
    s = Sheet(7, "wire", "Wire source", for_each_face=True)
    s.add(p.CURRENT_SOURCE, VIN="WIRE_RAIL", CTRL="WIRE_ON_x", GND="GND", SET="SET_x", SW="SW_x")
    s.add(p.R_100M, "WIRE_RAIL", "SET_x")
    s.add(resistor(2), "WIRE_RAIL", "SET_x")
    s.add(p.WIRE, "SET_x", "COIL_x")
    s.add(p.C_1U, "SET_x", "COIL_x")
    s.add(p.L_33U, "COIL_x", "SW_x")
    # Back to the supply's side of the shunt, which then carries the wire's current at all times.
    s.add(p.SCHOTTKY, K="P9V", A="SW_x")
    s.add(p.C_10U, "P9V", "GND")
    s.add(p.C_100N, "WIRE_RAIL", "GND")
    s.add(resistor(2200), "WIRE_ON_x", "GND")
    return s


def _infrared() -> Sheet:
    s = Sheet(8, "infrared", "IR transceiver", for_each_face=True)
    s.add(
        p.TRANSCEIVER,
        **{"TXD": "IR_SEND_x", "RXD": "IR_RECEIVE_x", "SD": "IR_SHUTDOWN"},
        **{"VCC2": "IR_LED_x", "VCC1": "IR_VCC_x", "GND": "GND"},
    )
    s.add(resistor(4700), "P3V3", "IR_LED_x")
    s.add(resistor(47), "P3V3", "IR_VCC_x")
    s.add(p.C_100N, "IR_VCC_x", "GND")
    s.add(p.C_10U, "P3V3", "GND")
    return s


def _decouple(sheet: Sheet, chips: int) -> None:
    for _ in range(chips):
        sheet.add(p.C_100N, "P3V3", "GND")


SHEETS = {
    sheet.name: sheet
    for sheet in (
        make() for make in (_pico, _sensing, _cut_off, _outputs, _inputs, _motor, _wire, _infrared)
    )
}
