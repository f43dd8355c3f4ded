"""What a self-test finds. None means not measured."""

from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple, Self

from telecube._io.origin import Origin, origin_fields

FORMAT = "telecube-selftest/1"


class Miswired(Exception):
    """Ends the test of one part. The message says what was seen, and what to check."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


class Problem(NamedTuple):
    code: str
    message: str


@dataclass
class FaceReport:
    fitted: bool | None = None
    hall_invert: int | None = None
    hall_reversed: bool | None = None
    motor_reversed: bool | None = None  # as the builder has set it; the pins cannot tell
    resistance_ohm: float | None = None
    stroke_mm: float | None = None
    wire_a: float | None = None
    ir_echo: bool | None = None
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    not_fitted: list[str] = field(default_factory=list)  # of arm, latch and ir, by the wiring

    @classmethod
    def of(cls, not_fitted: tuple[str, ...]) -> Self:
        return cls(fitted=False if "arm" in not_fitted else None, not_fitted=list(not_fitted))

    def fail(self, code: str, message: str) -> None:
        self.problems.append(Problem(code, message))

    @property
    def result(self) -> str:
        if self.problems:
            return "failed"
        if self.fitted is False:
            return "not fitted"
        return "ok" if self.stroke_mm is not None else "not tested"


@dataclass
class SelftestReport:
    faces: dict[str, FaceReport]
    supply_v: float
    origin: Origin
    current_sense: bool
    loaded_supply_v: float | None = None  # the lowest with a wire on
    problems: list[Problem] = field(default_factory=list)  # of the module as a whole
    notes: list[str] = field(default_factory=list)
    changed: dict[str, float] = field(default_factory=dict)
    saved: bool = False

    @property
    def passed(self) -> bool:
        results = [face.result for face in self.faces.values()]
        return not self.problems and "failed" not in results and "ok" in results

    def document(self) -> dict[str, Any]:
        def plain(part: "SelftestReport | FaceReport") -> dict[str, Any]:
            return {**asdict(part), "problems": [problem._asdict() for problem in part.problems]}

        faces = {name: {"result": face.result, **plain(face)} for name, face in self.faces.items()}
        whole = {key: value for key, value in plain(self).items() if key != "origin"}
        head = {"format": FORMAT, **origin_fields(self.origin), "passed": self.passed}
        return {**head, **whole, "faces": faces}
