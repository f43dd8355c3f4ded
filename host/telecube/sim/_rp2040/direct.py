"""An emulated board with its drivers and hall lines straight on the chip's pins."""

from typing import Any

from telecube._model.spec import Spec
from telecube.sim._rp2040.board import WiredChip
from telecube.sim._rp2040.parts import Transceivers
from telecube_shared import pins
from telecube_shared.faces import FACES
from telecube_shared.wiring import DIRECT_FORMAT

_POWERING = ("in1", "in2", "pwm", "wire")
# For each face: the driver's two inputs, the first hall line, the wire and the IR receiver.
_PINS = ((2, 3, 6, 24, 0), (10, 11, 12, 25, 1), (16, 17, 20, 15, 5))


def wiring_for(spec: Spec) -> dict[str, Any]:
    """Pins for the parts that a spec names. One arm is wired as in examples/bench."""
    wiring: dict[str, Any] = {"format": DIRECT_FORMAT, "sleep": 4, "supply_adc": 26}
    wiring["supply_max_v"] = spec["board.supply_max_v"]
    encoder, arms = spec["motor.encoder_counts"], int(spec["board.arms"])
    for face, (first, second, hall, wire, eye) in zip(FACES[:arms], _PINS, strict=False):
        own = {"in1": first, "in2": second} if encoder else {"pwm": first, "dir": second}
        wiring[face] = {**own, "halls": list(range(hall, hall + (2 if encoder else 3)))}
        if spec["board.wires"]:
            wiring[face]["wire"], wiring["wire_adc"] = wire, 28
        if spec["board.ir"]:
            wiring[face]["ir_receive"], wiring["ir_pulse"] = eye, 29
    if spec["board.ir"] and arms > 1:
        wiring["ir_address"] = [18, 19]
    if spec["board.current_sense"]:
        wiring["motor_adc"] = 27
    return wiring


class DirectBoard(WiredChip):
    """A board with no logic between chip and drivers, so only the chip can cut its outputs."""

    def connect(self, ir_baud: float) -> None:
        chip, wiring = self.chip, self.wiring
        self._faces = {i: wiring[name] for i, name in enumerate(FACES) if name in wiring}
        self._halls = [
            (4 * face + line, chip.driver(pin))
            for face, own in self._faces.items()
            for line, pin in enumerate(own["halls"])
        ]
        self._shown = ~self.hall_lines()
        self._show_halls()
        seeing = [face for face, own in self._faces.items() if "ir_receive" in own]
        if seeing:
            self.infrared = Transceivers(
                chip,
                [self._faces[face]["ir_receive"] for face in seeing],
                wiring.get("ir_address", []),
                wiring["ir_pulse"],
                ir_baud,
                lambda: True,
                lambda port, byte: self.on_ir(seeing[port], byte),
            )

    @property
    def running(self) -> bool:
        """Whether the tick has started, as shown by the cut-off's PIO state machine counting."""
        return self.chip.rp2040.pio[0].machines[0].x != 0

    @property
    def levels(self) -> list[float]:
        """The share of the time for which each pin that powers something is high."""
        numbers = [own[key] for own in self._faces.values() for key in _POWERING if key in own]
        return [self.chip.duty(number) for number in numbers]

    def take_outputs(self, words: list[int]) -> None:
        chip, held = self.chip, False
        words[pins.REVERSE] = words[pins.WIRES] = 0
        for face, own in self._faces.items():
            if "pwm" in own:
                drive, held = chip.duty(own["pwm"]) * (-1 if chip.level(own["dir"]) else 1), True
            else:  # both low is coasting, and both high braking
                first, second = chip.duty(own["in1"]), chip.duty(own["in2"])
                drive, held = first - second, held or first + second > 0
            words[pins.DUTY + face] = round(abs(drive) * pins.FULL_DUTY)
            words[pins.REVERSE] |= (drive < 0) << face
            words[pins.WIRES] |= ("wire" in own and chip.duty(own["wire"]) > 0) << face
        asleep = "sleep" in self.wiring and not chip.level(self.wiring["sleep"])
        words[pins.DRIVERS_AWAKE] = int(held and not asleep)

    def step(self) -> None:
        super().step()
        self._show_halls()

    def _show_halls(self) -> None:
        lines = self.hall_lines()
        changed, self._shown = lines ^ self._shown, lines
        for bit, drive in self._halls:
            if changed >> bit & 1:
                drive(lines >> bit & 1 == 1)
