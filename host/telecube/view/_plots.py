"""The selected module's last half minute."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import viser

from telecube._client.status import Status
from telecube._model.structure.beams import Floats
from telecube.view import _markup
from telecube.view._monitor import HISTORY_S
from telecube_shared.faces import FACES

_COLOURS = (_markup.RED, _markup.ORANGE, _markup.TEAL, _markup.BROWN, _markup.BLUE, _markup.PURPLE)
_SPEED_POLLS = 2  # on each side. Over a single poll, uneven delays would show as speed


class _Plot:
    def __init__(
        self, gui: viser.GuiApi, title: str, names: Sequence[str], span: tuple[float, float]
    ) -> None:
        self._span = span
        series: Any = (
            {"label": "s"},
            *(
                {"label": name, "stroke": _markup.css(colour), "width": 2}
                for name, colour in zip(names, _COLOURS, strict=False)
            ),
        )
        axes: Any = ({"size": 30, "space": 40}, {"size": 40, "space": 20})
        # An aspect ratio, so that the plot grows both ways when it is enlarged.
        self._handle = gui.add_uplot(
            _columns(np.empty(0), np.empty((0, len(names)))),
            series,
            title=title,
            scales=self._scales(),
            axes=axes,
            legend={"live": False},
            aspect=2.2,
            padding=(8, 12, 0, 0),
        )

    def _scales(self) -> Any:
        return {"x": {"time": False, "range": (-HISTORY_S, 0)}, "y": {"range": self._span}}

    def show(self, times_s: Floats, values: Floats) -> None:
        before = self._span
        while np.any(values > self._span[1]) or np.any(values < self._span[0]):
            self._span = (2 * self._span[0], 2 * self._span[1])
        if self._span != before:  # the page draws the plot anew for this
            self._handle.scales = self._scales()
        self._handle.data = _columns(times_s, values)


class Plots:
    def __init__(self, gui: viser.GuiApi, stroke_mm: float) -> None:
        self._position = _Plot(gui, "Position in mm, against seconds", FACES, (-1, stroke_mm + 1))
        self._speed = _Plot(gui, "Speed in mm/s", FACES, (-7.5, 7.5))
        self._force = _Plot(gui, "Force in N, estimated", FACES, (-7.5, 7.5))
        self._heat = _Plot(gui, "Hottest in °C, estimated", ("wire, at most", "winding"), (-5, 80))

    def show(self, history: Iterable[tuple[float, Status]], now_s: float) -> None:
        recent = [(s, status) for s, status in history if 0 < now_s - s < HISTORY_S]
        times_s = np.array([s - now_s for s, _ in recent])

        def table(read: Callable[[Status], Sequence[float | None]], width: int = 6) -> Floats:
            return np.array([read(status) for _, status in recent], dtype=float).reshape(-1, width)

        positions_mm = table(lambda status: [face.position_mm for face in status.faces.values()])
        forces_n = table(lambda status: [face.force_n for face in status.faces.values()])
        self._position.show(times_s, positions_mm)
        self._speed.show(times_s, speeds_mm_s(times_s, positions_mm))
        self._force.show(times_s, forces_n)
        self._heat.show(times_s, table(_hottest, 2))


def _hottest(status: Status) -> list[float | None]:
    faces = status.faces.values()
    known_c = [face.wire_c for face in faces if not face.unknown_s]
    return [max(known_c, default=None), max(face.winding_c for face in faces)]


def speeds_mm_s(times_s: Floats, positions_mm: Floats) -> Floats:
    rows = np.arange(len(times_s))
    first, last = np.maximum(rows - _SPEED_POLLS, 0), np.minimum(rows + _SPEED_POLLS, len(rows) - 1)
    apart_s = np.where(times_s[last] > times_s[first], times_s[last] - times_s[first], np.nan)
    return (positions_mm[last] - positions_mm[first]) / apart_s[:, None]


def _columns(times_s: Floats, values: Floats) -> tuple[Any, ...]:
    """What is unknown is NaN, which is not drawn. Two blank rows keep it from being empty."""
    padded = np.pad(values, ((1, 1), (0, 0)), constant_values=np.nan)
    axis_s = np.concatenate(([-HISTORY_S], times_s, [0]))
    return axis_s, *(np.ascontiguousarray(column) for column in padded.T)
