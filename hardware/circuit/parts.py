"""The kinds of part on the board, with the numbers to order them by."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Kind:
    """`pins` has each pin's name and its numbers on the package. A part of two ends has 1 and 2."""

    letter: str
    label: str
    order: str
    note: str
    value: float = 0.0  # in Ω, F or H
    pins: tuple[tuple[str, str], ...] = (("1", "1"), ("2", "2"))


def _chip(label: str, order: str, note: str, pins: str, letter: str = "U") -> Kind:
    named = [pin.partition("=") for pin in pins.split()]
    return Kind(letter, label, order, note, pins=tuple((name, at) for name, _, at in named))


def resistor(ohms: float) -> Kind:
    prefix, digits = ("k", f"{ohms / 1000:g}") if ohms >= 1000 else ("", f"{ohms:g}")
    whole, _, fraction = digits.partition(".")
    code = f"{whole}{prefix.upper() or 'R'}{fraction}"
    return Kind("R", f"{digits} {prefix}Ω", f"Yageo RC0603FR-07{code}L", "1 %, 0603", ohms)


R_20M = Kind("R", "20 mΩ", "Vishay WSL2512R0200FEA", "1 %, 1 W, 2512", 0.02)
R_100M = Kind("R", "0.1 Ω", "Vishay WSL1206R1000FEA", "1 %, 0.25 W, 1206", 0.1)
R_160M = Kind("R", "0.16 Ω", "Vishay WSL1206R1600FEA", "1 %, 0.25 W, 1206", 0.16)

C_10N = Kind("C", "10 nF", "Murata GRM188R71H103KA01D", "50 V, X7R, 0603", 10e-9)
C_22N = Kind("C", "22 nF", "Murata GRM188R71H223KA01D", "50 V, X7R, 0603", 22e-9)
C_100N = Kind("C", "100 nF", "Murata GRM188R71H104KA93D", "50 V, X7R, 0603", 100e-9)
C_220N = Kind("C", "220 nF", "Murata GRM188R71E224KA88D", "25 V, X7R, 0603", 220e-9)
C_470N = Kind("C", "470 nF", "Murata GRM188R71E474KA12D", "25 V, X7R, 10 %, 0603", 470e-9)
C_1U = Kind("C", "1 µF", "Murata GRM188R71E105KA12D", "25 V, X7R, 0603", 1e-6)
C_2U2 = Kind("C", "2.2 µF", "Samsung CL10A225KO8NNNC", "16 V, X5R, 0603", 2.2e-6)
C_10U = Kind("C", "10 µF", "Murata GRM21BR61E106KA73L", "25 V, X5R, 0805", 10e-6)
C_22U = Kind("C", "22 µF", "Murata GRM21BR61E226ME44L", "25 V, X5R, 0805", 22e-6)
C_100U = Kind("C", "100 µF", "Panasonic EEE-FK1E101P", "25 V, electrolytic, pin 1 is +", 100e-6)

L_4U7 = Kind("L", "4.7 µH", "Bourns SRN6045TA-4R7M", "6 × 6 mm", 4.7e-6)
L_33U = Kind("L", "33 µH", "Bourns SRN6045TA-330M", "6 × 6 mm, for 1.3 A peak", 33e-6)

SCHOTTKY = Kind(
    "D", "B240A", "Diodes B240A-13-F", "Schottky, 2 A, SMA", pins=(("K", "1"), ("A", "2"))
)
MOSFET = _chip("BSS138", "onsemi BSS138", "N-channel, SOT-23", "G=1 S=2 D=3", "Q")
WIRE = Kind("J", "latch wire", "JST B2B-PH-K-S", "socket for a latch's wire")
SUPPLY = _chip("9 V in", "Phoenix Contact 1715721", "screw terminal", "POS=1 NEG=2", "J")
MOTOR = _chip(
    "motor",
    "Molex 52745-0897",
    "socket for a Maxon EC 6's flexible lead",
    "HALL1=6 HALL2=7 HALL3=3 GND=5 VHALL=4 W1=8 W2=2 W3=1",
    "J",
)

# Every fifth pin of a Pico is a ground, and pins 30 and 33 are RUN and AGND.
_GPIO_PINS = [pin for pin in range(1, 30) if pin % 5 != 3]
PICO_PINS = {**dict(enumerate(_GPIO_PINS)), 26: 31, 27: 32, 28: 34}
PICO = _chip(
    "Pico",
    "Raspberry Pi SC0915",
    "or a Pico 2",
    " ".join(f"GP{gpio}={pin}" for gpio, pin in PICO_PINS.items())
    + " VSYS=39 3V3=36 AGND=33 GND=3,8,13,18,23,28,38",
    "A",
)
BUCK = _chip(
    "AP63205", "Diodes AP63205WU-7", "5 V buck regulator", "VIN=3 EN=2 GND=4 BST=6 SW=5 FB=1"
)
REGULATOR = _chip(
    "AP2112K-3.3", "Diodes AP2112K-3.3TRG1", "3.3 V regulator", "VIN=1 EN=3 VOUT=5 GND=2"
)
AMPLIFIER = _chip(
    "INA240A1",
    "TI INA240A1DR",
    "current-sense amplifier, gain 20, SOIC-8",
    "IN+=8 IN-=1 REF1=7 REF2=3 VS=6 OUT=5 GND=2,4",
)
SCHMITT = _chip("74LVC1G17", "Nexperia 74LVC1G17GV,125", "Schmitt buffer", "A=2 GND=3 VCC=5 Y=4")
OUTPUTS = _chip(
    "74HC595",
    "Nexperia 74HC595PW,118",
    "shift register for outputs",
    "VCC=16 nSRCLR=10 SER=14 SRCLK=11 RCLK=12 nOE=13 QH'=9 GND=8"
    " QA=15 QB=1 QC=2 QD=3 QE=4 QF=5 QG=6 QH=7",
)
INPUTS = _chip(
    "74LV165A",
    "Nexperia 74LV165APW,118",
    "shift register for inputs, which may be at 5 V",
    "A=11 B=12 C=13 D=14 E=3 F=4 G=5 H=6 VCC=16 nLD=1 CLK=2 SER=10 QH=9 nQH=7 CLK_INH=15 GND=8",
)
DECODER = _chip(
    "74HC238",
    "Nexperia 74HC238PW,118",
    "chooses the face that sends",
    "VCC=16 A0=1 A1=2 A2=3 E3=6 nE1=4 nE2=5 GND=8 Y0=15 Y1=14 Y2=13 Y3=12 Y4=11 Y5=10 Y6=9 Y7=7",
)
DRIVER = _chip(
    "MCT8314ZH",
    "TI MCT8314ZHRRWR",
    "motor driver. Only the ZH has a DIR pin",
    "PWM=5 DIR=2 BRAKE=4 nSLEEP=14 nFAULT=13 FG=6 MODE=23 ADVANCE=1 ILIM=3 LOCK_DET=24 AGND=16"
    " PGND=9,25 VM=8 CP=7 AVDD=15 OUTA=10 OUTB=11 OUTC=12 HPA=17 HPB=19 HPC=21 HNA=18 HNB=20"
    " HNC=22",
)
CURRENT_SOURCE = _chip(
    "AL8860",
    "Diodes AL8860MP-13",
    "buck current source, MSOP-8EP. The TSOT25 is rated for only 1 A",
    "VIN=8 CTRL=4 GND=2,3,9 SET=1 SW=5,6",
)
TRANSCEIVER = _chip(
    "TFBS4711", "Vishay TFBS4711-TT1", "IrDA transceiver", "TXD=2 RXD=3 SD=4 VCC2=1 VCC1=5 GND=6"
)
