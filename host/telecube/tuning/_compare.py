"""Controllers side by side on the fitted model, among them a PID tuned by a textbook rule."""

import math
from typing import NamedTuple

import control
import numpy as np

from telecube._model.loop.margins import Feedback, Margins
from telecube._model.loop.model import ArmModel, close, law_of

LOAD_STEP_V = 1.0
RAMP_S = 0.04
LOAD_AT_S = 0.2
STOP_AT_S = 0.4
_END_S = 0.6
_DELAY_TICKS = 1.5  # one to compute, and half of the one for which the voltage is held
_FILTER = 10  # the derivative's gain stops rising at this many times the proportional one


def pid(model: ArmModel, closed_s: float, feedforward: bool) -> control.StateSpace:
    """Skogestad's SIMC rule for an integrator with a lag, given the closed loop's time constant.

    It has the firmware's tick of delay and the signals of `controller`, but is not rounded.
    """
    period_s = 1 / model.loop_hz
    reach_s = closed_s + _DELAY_TICKS * period_s
    s = control.tf("s")
    lead = (1 + model.time_constant_s * s) / (1 + model.time_constant_s / _FILTER * s)
    series = (1 + 1 / (4 * reach_s * s)) * lead / (model.gain_mm_s_per_v * reach_s)
    law = control.ss(series).sample(period_s, method="backward_diff")

    # States: the PID's, the voltage, and the reference, which arrives a tick ahead.
    n = law.nstates
    a, b = np.zeros((n + 2, n + 2)), np.zeros((n + 2, 4))
    on_error = np.append(law.B, law.D)
    a[: n + 1, :n] = np.vstack([law.A, law.C])
    a[: n + 1, n + 1] = on_error
    b[: n + 1, 0] = -on_error
    b[n + 1, 1] = 1
    if feedforward:
        b[n, 2:] = np.array([1, model.time_constant_s]) / model.gain_mm_s_per_v
    return law_of(model, a, b, voltage=n)


def feedback(model: ArmModel, law: control.StateSpace) -> Feedback:
    return Feedback(model, law.A, law.B[:, 0], law.C[0])


def matched_closed_s(model: ArmModel, found: Margins) -> float:
    """The time constant that gives the PID about the same crossover, for a fair comparison."""
    delay_s = _DELAY_TICKS / model.loop_hz
    return max(delay_s, 1.03 / (math.tau * found.crossover_hz) - delay_s)


class Tracking(NamedTuple):
    times_s: np.ndarray
    errors_mm: np.ndarray  # behind the path
    worst_mm: float  # on the move alone
    worst_with_load_mm: float  # on the step of load alone
    rms_mm: float  # on both


def track(model: ArmModel, law: control.StateSpace, speed_mm_s: float) -> Tracking:
    """Simulates a move with ramps at both ends, and a step of load on the way."""
    times_s = np.arange(round(_END_S * model.loop_hz)) / model.loop_hz
    corners_s = (0, RAMP_S, STOP_AT_S, STOP_AT_S + RAMP_S)
    speeds = np.interp(times_s, corners_s, (0, speed_mm_s, speed_mm_s, 0))
    path_mm = np.cumsum(speeds) / model.loop_hz
    loop = close(model, law)

    def positions_mm(*inputs: np.ndarray) -> np.ndarray:
        return np.asarray(control.forced_response(loop, times_s, np.array(inputs)).outputs)[0]

    none = np.zeros_like(times_s)
    moving = np.append(0, path_mm[:-1])
    moving -= positions_mm(path_mm, speeds, np.diff(speeds, prepend=0) * model.loop_hz, none)
    loaded = -positions_mm(none, none, none, LOAD_STEP_V * (times_s >= LOAD_AT_S))
    both = moving + loaded
    return Tracking(times_s, both, abs(moving).max(), abs(loaded).max(), np.sqrt(np.mean(both**2)))
