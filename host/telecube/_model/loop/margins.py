"""Stability and margins of the rounded loop.

python-control's margin functions can miss a crossing at the Nyquist frequency, and give margins
for a loop that is unstable. So the gain margins here come from the closed-loop poles themselves.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from telecube._model.loop.model import ArmModel, Gains, held_arm, rounded_controller
from telecube._wording import either, explain

MIN_GAIN_MARGIN_DB = 8.0
MIN_PHASE_MARGIN_DEG = 45.0
_WIDEST_DB = 80.0
_STABLE_RADIUS = 1 - 1e-9  # a pole on the circle, as a gain rounded to 0 leaves, does not count
_ANGLES = np.geomspace(1e-5, math.pi, 800)  # radians a tick, up to and with Nyquist


@dataclass(frozen=True)
class Margins:
    """How far a loop is from being unstable."""

    gain_margin_db: float  # how far the loop gain may rise
    phase_margin_deg: float
    lower_gain_margin_db: float  # how far it may fall; 80 stands for any amount
    crossover_hz: float
    noise_v: float  # the RMS voltage that the halls' quantisation causes


class Feedback:
    """An arm, and a controller from position to voltage that has no direct term."""

    def __init__(self, model: ArmModel, a: np.ndarray, b: np.ndarray, c: np.ndarray) -> None:
        arm_a, arm_b = held_arm(model)
        self._model = model
        self._a = np.block([[arm_a, np.zeros((2, len(a)))], [np.outer(b, [1, 0]), a]])
        self._b = np.concatenate([arm_b, np.zeros(len(a))])
        self._c = np.concatenate([[0, 0], c])
        self._noise = np.concatenate([[0, 0], b])

    @classmethod
    def of(cls, model: ArmModel, gains: Gains) -> "Feedback":
        a, b = rounded_controller(model, gains)
        return cls(model, a, b[:, 0], np.eye(4)[3])

    def poles(self, raised_db: float | np.ndarray = 0.0) -> np.ndarray:
        factors = 10 ** (np.asarray(raised_db)[..., None, None] / 20)
        return np.linalg.eigvals(self._a + factors * np.outer(self._b, self._c))

    def stable(self) -> bool:
        return bool(np.abs(self.poles()).max() < _STABLE_RADIUS)

    def _room_db(self, way: int) -> float:
        low_db, high_db = 0.0, _WIDEST_DB
        for points in (161, 26, 26):
            steps_db = np.linspace(low_db, high_db, points)
            unstable = np.abs(self.poles(way * steps_db)).max(axis=1) > 1
            if not unstable.any():
                return high_db
            low_db, high_db = steps_db[unstable.argmax() - 1], steps_db[unstable.argmax()]
        return float(low_db)

    def _response(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        z = np.exp(1j * _ANGLES)[:, None, None]
        return np.linalg.solve(z * np.eye(len(a)) - a, b[None, :, None])[..., 0] @ self._c

    def margins(self) -> Margins:
        if not self.stable():
            radius = np.abs(self.poles()).max()
            raise ValueError(f"The loop is unstable: it has a pole of magnitude {radius:.3f}.")
        loop = -self._response(self._a, self._b)
        size = np.log(np.abs(loop))
        crossings = []
        for i in np.flatnonzero(np.diff(size > 0)):
            share = size[i] / (size[i] - size[i + 1])
            point = loop[i] + share * (loop[i + 1] - loop[i])
            angle = _ANGLES[i] + share * (_ANGLES[i + 1] - _ANGLES[i])
            crossings.append((abs(np.angle(-point, deg=True)), angle))
        phase_deg, angle = min(crossings, default=(180.0, 0.0))

        # Rounding to an edge is white noise with a variance of a twelfth of an edge squared.
        power = np.abs(self._response(self._a + np.outer(self._b, self._c), self._noise)) ** 2
        mean_power = np.sum((power[1:] + power[:-1]) / 2 * np.diff(_ANGLES)) / math.pi
        return Margins(
            gain_margin_db=self._room_db(1),
            phase_margin_deg=float(phase_deg),
            lower_gain_margin_db=self._room_db(-1),
            crossover_hz=float(angle * self._model.loop_hz / math.tau),
            noise_v=math.sqrt(mean_power / 12) * self._model.edge_mm,
        )


def margins(model: ArmModel, gains: Gains) -> Margins:
    """The margins of the rounded gains on this arm. Raises ValueError if it is unstable."""
    return Feedback.of(model, gains).margins()


def check(model: ArmModel, gains: Gains) -> Margins:
    """The margins, or a ValueError if they are under 8 dB either way or under 45 degrees."""
    found = margins(model, gains)
    gain_db = min(found.gain_margin_db, found.lower_gain_margin_db)
    if gain_db < MIN_GAIN_MARGIN_DB or found.phase_margin_deg < MIN_PHASE_MARGIN_DEG:
        raise ValueError(
            f"The loop's margins are {gain_db:.1f} dB and {found.phase_margin_deg:.1f}°, and must "
            f"be at least {MIN_GAIN_MARGIN_DB:g} dB and {MIN_PHASE_MARGIN_DEG:g}°."
        )
    return found


def require_stable(settings: Mapping[str, float], face: str) -> None:
    """Judges a face's gains on the model in the same settings, which is all that is known."""
    try:
        loop = Feedback.of(
            ArmModel.from_settings(settings, face), Gains.from_settings(settings, face)
        )
    except ValueError:
        why = "do not fit the firmware's fixed point"
    else:
        if loop.stable():
            return
        why = f"would make its loop unstable at {settings['loop_hz']:g} Hz"
    tune = either("telecube.tuning.tune(cube)", '"telecube tune"', '"tune"')
    raise ValueError(
        explain(f"these gains {why}, so nothing was changed.", "try " + tune, where=face)
    )
