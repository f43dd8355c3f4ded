"""The tuning report: why the model and the gains can be trusted."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import control
import numpy as np

from telecube._io.origin import Origin, made_on
from telecube._io.page import Mark, Page
from telecube._io.plots import new_figure
from telecube._model.loop.margins import MIN_GAIN_MARGIN_DB, MIN_PHASE_MARGIN_DEG, Margins
from telecube._model.loop.model import Gains, close, controller
from telecube.tuning import _compare
from telecube.tuning._bench import TracedTrial
from telecube.tuning._face import FaceTuning
from telecube.tuning._fit import MIN_FIT_PERCENT, Trace, TracedFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SPEED_SPAN_S = 0.008
_TRACKING_V = 3.0  # the modelled move's speed is what this gives
_PLOTTED_STEP_S = 0.15
_STYLES = {
    "tuned": {"color": "#0b62d6", "linewidth": 2},
    "before": {"color": "#7a4fb3", "linewidth": 1.2, "linestyle": "-."},
    "default gains": {"color": "#e07b00", "linewidth": 1.2, "linestyle": "--"},
    "PID": {"color": "#777777", "linewidth": 1.2, "linestyle": ":"},
    "PID with feedforward": {"color": "#2e8b57", "linewidth": 1.2},
}

Laws = dict[str, control.StateSpace]


def _outcome(face: FaceTuning) -> tuple[str, Mark]:
    if face.rejection:
        return f"put back: {face.rejection}", "warn"
    return ("applied and saved", "good") if face.applied else ("not applied", "")


def _summary(page: Page, faces: Mapping[str, FaceTuning], notes: Sequence[str]) -> None:
    rows = [
        (
            name,
            f"{face.model.gain_mm_s_per_v:.4g} mm/s/V",
            f"{face.model.time_constant_s * 1000:.3g} ms",
            f"{face.model.friction_v:.3g} V",
            f"{face.fit.fit_percent:.1f} %",
            f"{face.margins.gain_margin_db:.1f} dB",
            f"{face.margins.phase_margin_deg:.0f}°",
            _outcome(face)[0],
        )
        for name, face in faces.items()
    ]
    heads = ("Face", "Gain", "Time constant", "Friction", "Fit", "Gain margin", "Phase margin", "")
    page.table(heads, rows, [_outcome(face)[1] for face in faces.values()])
    page.paragraph(
        f"The fit is scored on motion that it was not fitted to, and must reach "
        f"{MIN_FIT_PERCENT:g} %. The margins are those of the gains as the firmware rounds them, "
        f"with its tick of delay, on the fitted model. They must reach {MIN_GAIN_MARGIN_DB:g} dB "
        f"and {MIN_PHASE_MARGIN_DEG:g}°."
    )
    for note in notes:
        page.paragraph(note, "warn")
    page.paragraph(
        f"Controllers are compared on the linear model, with no limit on voltage, over a move "
        f"that meets {_compare.LOAD_STEP_V:g} V of extra load after {_compare.LOAD_AT_S:g} s. "
        "The PID follows Skogestad's SIMC rule, set to the tuned loop's crossover frequency. "
        "It is shown alone, and with the feedforward that the firmware has."
    )


def _laws(face: FaceTuning, default_gains: Gains) -> Laws:
    laws = {"tuned": controller(face.model, face.gains)}
    if face.old_gains != default_gains:
        laws["before"] = controller(face.model, face.old_gains)
    with suppress(ValueError):  # on an arm unlike the default one, they may not fit the fixed point
        laws["default gains"] = controller(face.model, default_gains)
    closed_s = _compare.matched_closed_s(face.model, face.margins)
    laws["PID"] = _compare.pid(face.model, closed_s, False)
    laws["PID with feedforward"] = _compare.pid(face.model, closed_s, True)
    return laws


def _label(ax: "Axes", title: str, x: str, y: str) -> None:
    ax.set(title=title, xlabel=x, ylabel=y)
    ax.grid(alpha=0.3)


def _plot_fit(ax: "Axes", trace: Trace) -> None:
    measured_mm, modelled_mm, period_s = trace
    span = max(1, round(_SPEED_SPAN_S / period_s))
    shown = min(len(measured_mm), round(1.5 / period_s))
    for mm, label, style in (
        (measured_mm, "measured", {"color": "#9aa5b5", "linewidth": 2.5}),
        (modelled_mm, "model", {"color": "#c62828", "linewidth": 1}),
    ):
        speeds = np.convolve(np.diff(mm[:shown]), np.ones(span), "valid") / span / period_s
        ax.plot(np.arange(len(speeds)) * period_s, speeds, label=label, **style)  # type: ignore[arg-type]
    _label(ax, "Response that the fit had not seen", "time, idle cut out (s)", "speed (mm/s)")
    ax.legend()


def _plot_bode(axes: "tuple[Axes, Axes]", face: FaceTuning, laws: Laws) -> None:
    hz = np.geomspace(0.5, face.model.loop_hz / 2, 250)
    z = np.exp(1j * math.tau * hz / face.model.loop_hz)
    for name, law in laws.items():
        if name != "PID":  # feedforward is outside the loop
            response = -law(z)[0, 0] * face.model.discrete()(z)
            phase_deg = np.degrees(np.unwrap(np.angle(-response))) - 180
            axes[0].semilogx(hz, 20 * np.log10(np.abs(response)), **_STYLES[name])  # type: ignore[arg-type]
            axes[1].semilogx(hz, phase_deg, **_STYLES[name])  # type: ignore[arg-type]
    for ax, level, limits in zip(axes, (0, -180), ((-50, 50), (-300, -80)), strict=True):
        ax.axhline(level, color="black", linewidth=0.6)
        ax.axvline(face.margins.crossover_hz, color="black", linewidth=0.6, linestyle=":")
        ax.set_ylim(limits)
    found = face.margins
    _label(axes[0], f"Loop gain: margin {found.gain_margin_db:.1f} dB", "Hz", "dB")
    _label(axes[1], f"Loop phase: margin {found.phase_margin_deg:.0f}°", "Hz", "degrees")


def _plot_poles(ax: "Axes", face: FaceTuning, laws: Laws) -> None:
    angles = np.linspace(0, math.tau, 200)
    ax.plot(np.cos(angles), np.sin(angles), color="black", linewidth=0.6)
    for name, law in laws.items():
        if not name.startswith("PID"):
            poles = _compare.feedback(face.model, law).poles()
            marker = "x" if name == "tuned" else "+"
            ax.plot(poles.real, poles.imag, marker, color=_STYLES[name]["color"])
    ax.set(xlim=(-0.1, 1.1), ylim=(-0.45, 0.45), aspect="equal")
    _label(ax, "Closed-loop poles, and the unit circle", "real", "imaginary")


def _plot_step(ax: "Axes", face: FaceTuning, laws: Laws) -> None:
    times_s = np.arange(round(_PLOTTED_STEP_S * face.model.loop_hz)) / face.model.loop_hz
    for name, law in laws.items():
        if name != "PID":
            step = control.step_response(close(face.model, law)[0, 0], times_s)
            ax.plot(times_s * 1000, np.asarray(step.outputs), **_STYLES[name])  # type: ignore[arg-type]
    _label(ax, "A small step of the reference", "time (ms)", "share of the step")


def _trials(page: Page, before: TracedTrial, after: TracedTrial) -> None:
    pair = {"before": before, "tuned": after}
    rows = [
        (
            name,
            *(f"{mm * 1000:.1f} µm" for mm in (t.tracking_mm, t.overshoot_mm, t.final_error_mm)),
            f"{t.chatter_v:.2f} V",
        )
        for name, t in pair.items()
    ]
    page.table(("Measured trial", "RMS error", "Overshoot", "Final error", "Chatter"), rows)
    figure = new_figure(12, 2.6)
    ax = figure.subplots()
    for name, trial in pair.items():
        times_s = np.arange(len(trial.errors_mm)) * trial.period_s
        ax.plot(times_s, trial.errors_mm * 1000, label=name, color=_STYLES[name]["color"], lw=1)
    _label(ax, "Trial move, out and back", "time (s)", "behind the path (µm)")
    ax.legend()
    page.figure(figure, "Before and after on the arm itself, as its halls saw it.")


def _comparison_row(name: str, found: Margins, tracking: _compare.Tracking) -> tuple[str, ...]:
    errors_mm = (tracking.rms_mm, tracking.worst_mm, tracking.worst_with_load_mm)
    return (
        name,
        *(f"{mm * 1000:.1f} µm" for mm in errors_mm),
        f"{found.gain_margin_db:.1f} dB",
        f"{found.phase_margin_deg:.0f}°",
        f"{found.crossover_hz:.1f} Hz",
        f"{found.noise_v:.2f} V",
    )


def _face(page: Page, name: str, face: FaceTuning, default_gains: Gains) -> None:
    page.heading(name)
    figure = new_figure(12, 9)
    (fitted, tracked), (gain, step), (phase, poles) = figure.subplots(3, 2)
    laws = _laws(face, default_gains)
    rows, stable = [], {}
    for label, law in laws.items():
        loop = _compare.feedback(face.model, law)
        if not loop.stable():
            rows.append((label, "unstable", *[""] * 6))
            continue
        stable[label] = law
        tracking = _compare.track(face.model, law, _TRACKING_V * face.model.gain_mm_s_per_v)
        rows.append(_comparison_row(label, loop.margins(), tracking))
        tracked.plot(tracking.times_s, tracking.errors_mm * 1000, label=label, **_STYLES[label])
    _label(tracked, "Tracking, with a step of load", "time (s)", "behind the path (µm)")
    figure.legend(*tracked.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    if isinstance(face.fit, TracedFit):
        _plot_fit(fitted, face.fit.trace)
    _plot_bode((gain, phase), face, laws)
    _plot_step(step, face, stable)
    _plot_poles(poles, face, laws)

    heads = ("Modelled", "RMS error", "Worst, move", "Worst, load", "Gain margin", "Phase margin")
    page.table((*heads, "Crossover", "Hall noise"), rows)
    page.figure(figure, f"{name}: measured against modelled response, tracking, Bode, step, poles.")
    if isinstance(face.before, TracedTrial) and isinstance(face.after, TracedTrial):
        _trials(page, face.before, face.after)
    old, new = (dataclasses.asdict(gains) for gains in (face.old_gains, face.gains))
    page.table(
        ("Setting", "Before", "Tuned"), [(f"{name}.{k}", f"{old[k]:g}", f"{new[k]:g}") for k in new]
    )


def page(
    faces: Mapping[str, FaceTuning], notes: Sequence[str], default_gains: Gains, origin: Origin
) -> Page:
    report = Page("Tuning of " + ", ".join(faces))
    report.paragraph(made_on(origin))
    _summary(report, faces, notes)
    for name, face in faces.items():
        _face(report, name, face, default_gains)
    return report
