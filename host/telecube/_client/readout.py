"""Tables in plain text, for the commands and the console."""

from collections.abc import Iterable, Mapping, Sequence

from telecube._client.status import FaceStatus, Status
from telecube._wording import join


def table(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Aligned columns of plain text, which are never cut short or read as markup."""
    lines = [list(heads), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def magnets_text(face: FaceStatus) -> str:
    if "latch" in face.not_fitted:
        return "not fitted"
    return f"not yet known ({face.unknown_s} s)" if face.unknown_s else face.latch


def status_text(status: Status) -> str:
    rows = [
        (
            name,
            "not homed" if face.position_mm is None else f"{face.position_mm:z6.2f} mm",
            face.activity,
            magnets_text(face),
            "no IR" if "ir" in face.not_fitted else "yes" if face.neighbour else "-",
            f"{face.winding_c:.0f} °C",
            face.fault or "-",
        )
        for name, face in status.faces.items()
        if "arm" not in face.not_fitted
    ]
    heads = ("face", "position", "arm", "magnets", "neighbour", "winding", "fault")
    summary = f"module {status.id}: supply {status.supply_v:.1f} V, air {status.ambient_c:.0f} °C"
    if status.tick_worst_us:
        summary += f", worst tick {status.tick_worst_us} µs"
    missing = [name for name, face in status.faces.items() if "arm" in face.not_fitted]
    missing += [] if status.current_sense else ["current sense"]
    absent = [f"not fitted: {', '.join(missing)}"] if missing else []
    if any(face.unknown_s for face in status.faces.values()):
        absent.append(
            "The module has just started, and cannot know yet whether its wires are cold."
        )
    return join("\n", (summary, table(heads, rows), *absent, *status.messages))


def positions_text(status: Status, faces: Iterable[str]) -> str:
    places = {face: status.faces[face].position_mm for face in faces}
    return ", ".join(f"{face} at {mm:z.2f} mm" for face, mm in places.items() if mm is not None)


def pressed_text(status: Status, met_mm: Mapping[str, float | None], force_n: float) -> str:
    return "\n".join(
        f"{face} met {force_n:g} N at {mm:z.2f} mm"
        if mm is not None
        else f"{face} met nothing, and is at {status.faces[face].position_mm:z.2f} mm"
        for face, mm in met_mm.items()
    )
