"""A trace, played back with its modules coloured by a value that they reported."""

import json
import math
import os
from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from viser.transforms import SO3

from telecube._io.json_text import brief, named
from telecube._model.ground import Ground, as_heights
from telecube._model.lattice import cell_text
from telecube._model.spec import load_spec
from telecube._model.structure.beams import Floats
from telecube._wording import counted
from telecube.errors import Error
from telecube.sim import read_trace
from telecube.sim.trace.latest import Latest
from telecube.sim.world import MishapEvent
from telecube.view import _markup
from telecube.view._markup import Colour
from telecube.view._picture import Picture, loads_on
from telecube.view.reel import Moment, Summary
from telecube_shared.faces import FACES

# Purple is kept for a module that has failed.
_RAMP = (_markup.BLUE, _markup.TEAL, _markup.YELLOW)
_KINDS = (*_RAMP, _markup.RED, _markup.PALE_BLUE, _markup.BROWN, _markup.ORANGE)
_WORLDS = {"bare": "on the bare lattice", "mujoco": "in MuJoCo"}
_MOST_TOLD = 3
_MOST_LETTERS = 120


def _short(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def _likeliest(reports: Sequence[dict[str, Any]]) -> list[str]:
    """Every reported name. First come those that vary, and of those the numbers."""
    values: dict[str, set[str]] = {}
    worded = set()
    for report in reports:
        for name, value in report["values"].items():
            if len(values.setdefault(name, set())) < 2:
                values[name].add(json.dumps(value))
            if isinstance(value, str | list | dict):
                worded.add(name)
    return sorted(values, key=lambda name: (len(values[name]) < 2, name in worded, name))


def _coloured(name: str, values: list[Any]) -> tuple[list[Colour], str]:
    """A colour for each value, and the legend. Numbers get a scale, unless there are only two."""
    texts = [json.dumps(value, ensure_ascii=False) for value in values]
    kinds = Counter(text for text in texts if text != "null")
    given = [value for value in values if value is not None]
    if len(kinds) > 2 and all(type(v) in (int, float) and abs(v) < 1e300 for v in given):
        low, high = min(given), max(given)
        shares = [math.nan if v is None else (v - low) / (high - low or 1) for v in values]
        stops = np.linspace(0, 1, len(_RAMP))
        ramp = np.array([np.interp(shares, stops, each) for each in zip(*_RAMP, strict=True)]).T
        colours = np.where(np.isnan(ramp), _markup.BODY, ramp).round().tolist()
        return colours, _markup.scale(f"{_short(name, 30)} {low:.4g}", _RAMP, f"{high:.4g}")
    commonest = sorted(text for text, _ in kinds.most_common(len(_KINDS)))
    own = dict(zip(commonest, _KINDS[::2] if len(kinds) == 2 else _KINDS, strict=False))
    legend = {f"{_short(name, 30)}={_short(text, 30)}": colour for text, colour in own.items()}
    legend |= {"another value": _markup.UNKNOWN} if len(kinds) > len(own) else {}
    own["null"] = _markup.BODY
    return [own.get(text, _markup.UNKNOWN) for text in texts], _markup.swatches(legend)


class Replay:
    """A `Reel` whose steps are the simulation's seconds."""

    frames_per_step = 10
    things = ()

    def __init__(self, path: str | os.PathLike[str], colour: str | None = None) -> None:
        """`colour` is the name of a report. By default it is one that varies."""
        self._trace = trace = read_trace(path)
        self.modules, self.steps = len(trace.cells), math.ceil(trace.duration_s)
        usual, hardware = load_spec(), trace.setup["spec"] | trace.setup["plant"]
        self.spec: Mapping[str, float] = load_spec(
            {key: hardware[key] for key in hardware.keys() & usual.keys()}
        )
        self._ground = Ground(as_heights(trace.setup["ground"]))
        self._floor_mm = np.array([0, 0, trace.setup["floor_mm"]])
        centres_mm = trace.positions["centre_mm"] - self._floor_mm
        self.low_mm: Floats = centres_mm.min(axis=0)
        self.high_mm: Floats = centres_mm.max(axis=0)

        self._names = _likeliest(trace.reports)
        if colour is not None and colour not in self._names:
            others = f"They reported {named(self._names)}." if self._names else "None reported any."
            raise ValueError(f"No module of {path} reported {brief(colour)}. {others}")
        name = next(iter(self._names), "") if colour is None else colour
        colours, self.legend = _coloured(name, [one["values"].get(name) for one in trace.reports])
        self._colours = np.array([*colours, _markup.BODY])  # the last is for no report yet
        self._reports = self._latest(trace.reports, [one["module"] for one in trace.reports], 1)

        ends = [
            {**joint, "arm": 6 * joint[end] + (FACES.index(joint["face"]) ^ far)}
            for joint in trace.joints
            for far, end in enumerate(("module", "other"))
        ]
        self._latched = np.array([*(end["latched"] for end in ends), False])
        self._ends = self._latest(ends, [end["arm"] for end in ends], 6)
        self._note_events()
        self.legend += _markup.swatches({"failed": _markup.PURPLE}) * bool(self._troubles)

    def _latest(self, records: Sequence[dict[str, Any]], owners: list[int], each: int) -> Latest:
        return Latest([record["time_s"] for record in records], owners, each * self.modules)

    def _note_events(self) -> None:
        """Words for each printed line, fault and mishap, and when each module first failed."""
        trace, self._failed_s = self._trace, np.full(self.modules, np.inf)
        names = [cell_text(cell) for cell in trace.cells]
        troubles: list[tuple[float, str]] = []
        events: list[tuple[float, str]] = []
        for fault in trace.faults:
            what = " ".join(filter(None, (fault["face"], fault["code"])))
            verb = "was given the fault" if fault["injected"] else "had the fault"
            told = fault["time_s"], f"module {names[fault['module']]} {verb} {what}"
            (events if fault["injected"] else troubles).append(told)
        for mishap in trace.mishaps:
            event = MishapEvent(mishap["kind"], mishap["module"], mishap["other"])
            troubles.append((mishap["time_s"], event.sentence(*(names[m] for m in event[1:]))))
        for one in (*trace.mishaps[:1], *(f for f in trace.faults if not f["injected"])):
            both = [one["module"], one.get("other", one["module"])]
            self._failed_s[both] = np.minimum(self._failed_s[both], one["time_s"])
        events += [
            (p["time_s"], f"module {names[p['module']]}: {p['text']}") for p in trace.printed
        ]
        self._events = sorted(troubles + events, key=lambda event: event[0])
        self._troubles = [
            _short(f"At {time_s:.1f} s, {words}.", _MOST_LETTERS)
            for time_s, words in sorted(troubles)
        ]

    @property
    def broken(self) -> Error | None:
        return Error(self.trouble) if self._troubles else None

    @property
    def trouble(self) -> str:
        more = len(self._troubles) - _MOST_TOLD
        return " ".join(self._troubles[:_MOST_TOLD] + [f"And {more:,} more."] * (more > 0))

    def summary(self) -> Summary:
        trace = self._trace
        where = _WORLDS.get(trace.setup["physics"], "on the lattice")
        facts = [
            f"{counted(self.modules, 'module')} {where}, seed {trace.setup['seed']}.",
            f"{counted(len(trace.messages), 'message')} in {trace.duration_s:.1f} s.",
            f"For other colours, give --colour one of {named(self._names)}."
            * (len(self._names) > 1),
        ]
        return Summary(facts, ["The trace ends early."] * (not trace.finished))

    def at(self, time: float) -> Moment:
        now, latched = self._trace.positions_at(time), self._latched[self._ends.at(time)]
        centres_mm, turn = now["centre_mm"] - self._floor_mm, now["turn"]
        colours = self._colours[self._reports.at(time)]
        colours[self._failed_s <= time] = _markup.PURPLE
        # Plates hide most of a body, so they take any colour that it has.
        plates = np.where((colours == _markup.BODY).all(axis=1)[:, None], _markup.PLATE, colours)
        axes: Any = SO3.from_quaternion_xyzw(turn).as_matrix() if turn[:, :3].any() else None
        picture = Picture(
            centres_mm,
            now["arms_mm"],
            colours,
            np.repeat(plates[:, None], 6, axis=1),
            latched.reshape(-1, 6),
            axes,
            ground=self._ground,
            loads=loads_on(
                centres_mm, now["arms_mm"], self._trace.setup["loads"], self.spec["body.size_mm"]
            ),
        )
        past = bisect_right(self._events, time, key=lambda event: event[0])
        last = "(latest, at {:.1f} s, {})".format(*self._events[past - 1]) if past else ""
        return Moment(f"At {time:.1f} s", picture, _short(last, _MOST_LETTERS))
