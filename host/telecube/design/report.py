"""A review in words, tables and plots, for the terminal and for the HTML report."""

from typing import TYPE_CHECKING

from telecube._io.origin import when
from telecube._io.page import Mark, Page
from telecube._io.plots import new_figure
from telecube._model.spec import Spec, load_spec
from telecube._wording import counted
from telecube.design._figures import Figures, Row
from telecube.design._requirements import working_load_n, working_speed_mm_s
from telecube.design.calculators.units import figure
from telecube_shared import derived
from telecube_shared.spec import PARAMETERS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HEADS = ("Check", "Value", "Requirement", "Margin", "Result", "Assumed")
GIVEN_TITLE = "Given in the spec or by the data sheet, and not checked against the parts"
GIVEN_HEADS = ("Input", "Value", "Asked for", "")
GEARING_HEADS = ("Starts", "Lead", "Gear ratios", "Best ratio", "Its loaded speed", "Self-locking")


def _amount(value: float | None, unit: str) -> str:
    return "never" if value is None else f"{figure(value, 3)} {unit}".strip()


def _margin(margin: float | None) -> str:
    if margin is None:
        return "-"
    if margin >= 9:
        return f"{figure(1 + margin, 2)} times"
    return f"{margin:+.1%}" if 0 < abs(margin) < 0.1 else f"{margin:+.0%}"


def cells(row: Row) -> list[str]:
    assumed = ["inputs"] * bool(row.assumed) + ["limit"] * (row.basis == "assumed")
    return [
        "self-locking (friction)" if row.name == "self-locking" else row.name,
        _amount(row.value, row.unit),
        f"{row.sense} {_amount(row.limit, row.unit)}",
        _margin(row.margin),
        "ok" if row.met else "known miss" if row.known_miss else "MISSED",
        ", ".join(assumed) or "no",
    ]


def checks(review: Figures) -> list[Row]:
    return [row for row in review.rows if not row.given]


def given_cells(review: Figures) -> list[list[str]]:
    return [[*cells(row)[:3], "" if row.met else "MISSED"] for row in review.rows if row.given]


def subject(review: Figures) -> str:
    paper = load_spec()
    changed = [f"{key}={value:.7g}" for key, value in review.spec.items() if value != paper[key]]
    how = f"with {', '.join(changed)}" if changed else "unchanged"
    what = f"The paper's module, {how}."
    if derived.is_direct(review.spec):
        arms = int(review.spec["board.arms"])
        what = f"A bench with {counted(arms, 'arm')}, checked against its own ratings."
    file = f", from {review.origin.module}" if review.origin.module else ""
    source = f"Made on {when(review.origin)}{file}."
    return f"{source} {what} Every figure is calculated; none was measured."


def verdict(review: Figures) -> str:
    known = [row.name for row in review.rows if row.known_miss]
    missed = [row.name for row in review.rows if not row.met and not row.known_miss]
    words = f"Meets {sum(row.met for row in checks(review))} of {len(checks(review))} requirements."
    if missed:
        words += f" Missed: {', '.join(missed)}."
    if known:
        words += f" Known misses, no worse than with the paper's own parts: {', '.join(known)}."
    return words


def gearing_title(review: Figures) -> str:
    spec = review.spec
    aim = f"{working_speed_mm_s(spec):g} mm/s unloaded and still lift {working_load_n(spec):g} N"
    if review.gearings:
        return f"Gear ratios and leads that give {aim}"
    if derived.is_direct(spec):
        return f"With this motor and screw, no gear ratio gives {aim}"
    return (
        f"With this motor and pitch, no gear ratio and no thread of one to four starts give {aim}"
    )


def gearing_cells(review: Figures) -> list[list[str]]:
    return [
        [
            str(each.starts),
            _amount(each.lead_mm, "mm"),
            f"{figure(each.lowest_ratio, 3)} to {figure(each.highest_ratio, 3)}",
            figure(each.best_ratio, 3),
            _amount(each.loaded_speed_mm_s, "mm/s"),
            "yes" if each.self_locking else "no: drops its load unpowered",
        ]
        for each in review.gearings
    ]


def _force_speed(review: Figures) -> "Figure":
    spec = review.spec
    lines: list[tuple[str, Spec, dict]] = [("this spec", spec, {"lw": 2.5})]
    paper = load_spec()
    other = derived.top_speed_mm_s(spec, 1) != derived.top_speed_mm_s(paper, 1)
    if other and not derived.is_direct(spec):
        lines.append(("the paper's parts", paper, {"color": "gray"}))
    for each in review.gearings:
        if each.self_locking:
            trial = spec | {"screw.starts": each.starts, "gear.ratio": each.best_ratio}
            name = f"lead {each.lead_mm:g} mm, ratio {figure(each.best_ratio, 3)}"
            lines.append((name, trial, {"ls": "--"}))
    drawing = new_figure()
    axes = drawing.subplots()
    for name, trial, style in lines:
        stall_n, free_mm_s = derived.stall_thrust_n(trial), derived.top_speed_mm_s(trial)
        axes.plot([0, stall_n], [free_mm_s, 0], label=name, **style)
    axes.plot(
        working_load_n(spec),
        working_speed_mm_s(spec),
        "k*",
        ms=12,
        label="both requirements at once",
    )
    axes.axvline(spec["arm.force_limit_n"], color="firebrick", ls=":", label="force limit")
    axes.set(xlabel="Load (N)", ylabel="Top speed (mm/s)", xlim=(0, None), ylim=(0, None))
    axes.grid(alpha=0.3)
    axes.legend()
    return drawing


def _duty(spec: Spec) -> "Figure":
    drawing = new_figure(9, 4)
    wired = bool(derived.faces_with(spec, "board.wires"))
    motor, *wires = drawing.subplots(1, 1 + wired, squeeze=False)[0]
    stall_n = derived.stall_thrust_n(spec)
    for name, load_n in (
        (f"stalled at full voltage, {stall_n:.0f} N", stall_n),
        (f"force limit, {spec['arm.force_limit_n']:g} N", spec["arm.force_limit_n"]),
        (f"rated load, {working_load_n(spec):g} N", working_load_n(spec)),
        ("no load", 0.0),
    ):
        if load_n > stall_n:
            continue  # the motor stalls first
        motor.plot([0, 100], [derived.winding_c(spec, load_n, duty) for duty in (0, 1)], label=name)
    motor.axhline(spec["motor.max_winding_c"], color="firebrick", ls=":", label="highest allowed")
    motor.set(title="Motor winding", xlabel="Time running (%)")
    for wire in wires:
        settles_c = [derived.wire_settles_c(spec, duty) for duty in (0, 1)]
        wire.plot([0, 100], settles_c, label="settles at")
        wire.axhline(spec["wire.max_c"], color="firebrick", ls=":", label="damaged above")
        wire.axhline(spec["wire.contract_end_c"], color="green", ls="--", label="contracted above")
        wire.set(title="Latch wire", xlabel="Time switched on (%)")
    for axes in (motor, *wires):
        axes.set(ylabel="Temperature (°C)", xlim=(0, 100))
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small", loc="upper left", framealpha=1)
    return drawing


def page(review: Figures, mark: Mark) -> Page:
    report = Page("Telecube design check")
    report.paragraph(verdict(review), mark)
    report.paragraph(subject(review))
    rows = checks(review)
    marks: list[Mark] = ["" if r.met else "warn" if r.known_miss else "bad" for r in rows]
    report.table((*HEADS, "What it is"), [[*cells(row), row.meaning] for row in rows], marks)
    if given := given_cells(review):
        report.heading(GIVEN_TITLE)
        report.table(GIVEN_HEADS, given)
    report.heading("Findings")
    report.bullets(review.findings)
    report.heading(gearing_title(review))
    if review.gearings:
        report.table(GEARING_HEADS, gearing_cells(review))
    report.figure(
        _force_speed(review),
        f"Speed against load at {review.spec['supply.voltage_v']:g} V. "
        "Dashed lines are the self-locking choices above.",
    )
    report.heading("Duty")
    report.figure(
        _duty(review.spec),
        "Where temperatures settle against duty. The motor's runs are taken as long for its "
        "winding and short for its housing; a latch wire is switched faster than it cools.",
    )
    report.heading("Assumed inputs")
    report.paragraph("Give any of these in the spec, and it no longer counts as assumed.")
    report.table(
        ("Key", "Value", "What it is", "Used by"),
        [
            [key, f"{review.spec[key]:g}", PARAMETERS[key][4], ", ".join(users)]
            for key in sorted(PARAMETERS)
            if (users := [row.name for row in review.rows if key in row.assumed])
        ],
    )
    return report
