from typing import TYPE_CHECKING, Annotated

import typer

from telecube._client.readout import table
from telecube._io.origin import made_on
from telecube._model.keys import face_names
from telecube._wording import either, join, step
from telecube.cli.jobs.job import Caller, Job, Result
from telecube.cli.jobs.options import Faces

if TYPE_CHECKING:
    from telecube._bench.selftest.findings import FaceReport, SelftestReport

TESTING = "Testing"  # the label of its progress

_FLIP = step("", "selftest --flip FACE", typed=True)
_SAVE = either("cube.settings.save()", '"telecube config save"', '"save"')
_LOOK = (
    "The module cannot tell in from out, so look: each tested arm should now be fully in.\n"
    "If one is fully out, " + _FLIP + "."
)


def _row(name: str, face: "FaceReport", current_sense: bool) -> tuple[str, ...]:
    halls = "-"
    if face.hall_invert is not None:
        quirks = ["inverted"] * bool(face.hall_invert) + ["reversed"] * bool(face.hall_reversed)
        halls = ", ".join(quirks) or "in order"
    no_ohms = "-" if current_sense else "not measured"
    no_wire, no_ir = ("not fitted" if part in face.not_fitted else "-" for part in ("latch", "ir"))
    if "arm" in face.not_fitted:
        no_ohms = no_wire = no_ir = "-"
    return (
        name,
        face.result.upper() if face.problems else face.result,
        halls,
        "-" if face.hall_invert is None else "flipped" if face.motor_reversed else "turns",
        no_ohms if face.resistance_ohm is None else f"{face.resistance_ohm:.1f} Ω",
        "-" if face.stroke_mm is None else f"{face.stroke_mm:.2f} mm",
        no_wire if face.wire_a is None else f"{face.wire_a:.2f} A",
        {None: no_ir, True: "yes", False: "no"}[face.ir_echo],
    )


def _text(found: "SelftestReport") -> str:
    heads = ("face", "result", "halls", "motor", "winding", "stroke", "wire", "IR echo")
    supply = f"supply {found.supply_v:.1f} V"
    if found.loaded_supply_v:
        supply += f", {found.loaded_supply_v:.1f} V with a wire on"
    if not found.current_sense:
        supply += ", current sense not fitted"
    owners: dict[str, SelftestReport | FaceReport] = {"module": found, **found.faces}
    remarks = [
        f"{name}: " + text
        for name, part in owners.items()
        for text in (*(problem.message for problem in part.problems), *part.notes)
    ]
    if found.saved:
        kept = "What was found is saved on the module."
    elif found.changed:
        kept = "What was found lasts until a reboot; " + _SAVE + " keeps it."
    else:
        kept = "No setting was changed."
    ending = [("Passed. " if found.passed else "Not passed. ") + kept]
    if any(face.stroke_mm is not None for face in found.faces.values()):
        ending.append(_LOOK)
    rows = table(heads, (_row(*named, found.current_sense) for named in found.faces.items()))
    parts = (f"{made_on(found.origin)}\n{supply}\n{rows}", join("\n", remarks), join("\n", ending))
    return join("\n\n", [part for part in parts if part])


def prepare(
    faces: Faces = None,
    flip: Annotated[
        list[str] | None,
        typer.Option(metavar="FACE", help="Swap in and out for an arm that ended fully out."),
    ] = None,
    save: Annotated[bool, typer.Option(help="Keep what is found across reboots.")] = True,
) -> Job:
    """Check the wiring of each face, and correct swapped or inverted lines in the settings.

    Each arm runs its whole stroke at low force, so give it room. The magnets stay on. The exit
    status is 1 if something needs mending. Example: `telecube selftest up east`
    """
    from telecube._bench.selftest.sequence import selftest

    names, flipped = face_names(faces), face_names(flip)

    def run(caller: Caller) -> Result:
        with caller.connect() as cube, caller.progress(TESTING) as show:
            show(0.0)
            found = selftest(cube, names, flipped, save, show)
        failures = [] if found.passed else ["The self-test was not passed."]
        return Result(found.document(), _text(found), failures)

    return run
