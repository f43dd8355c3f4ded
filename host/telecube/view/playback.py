"""The page for a plan: served, with its controls, or as one file."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import viser

from telecube.view import _markup
from telecube.view._scene import Scene
from telecube.view._server import Server, serving
from telecube.view.film import Film, Moment

if TYPE_CHECKING:
    from telecube.view.footage import Footage

Reel: TypeAlias = "Film | Footage"

_FRAME_S = 1 / 30
_STEPS_PER_S = {"0.25x": 0.25, "0.5x": 0.5, "1x": 1.0, "2x": 2.0, "4x": 4.0, "16x": 16.0}
MAX_SAVED_FRAMES = 2_000
MAX_SAVED_POSES = 500_000  # frames times modules; the browser holds about 100 bytes for each


def legend(film: Reel) -> str:
    if not isinstance(film, Film):
        return _markup.load_scale() + _markup.swatches({"failed first": _markup.PURPLE})
    if not film.gravity:
        return _markup.swatches({"joint": _markup.TEAL, "moving": _markup.BLUE})
    return _markup.load_scale() + _markup.swatches(
        {"overloaded": _markup.PURPLE, "moving": _markup.BLUE}
    )


def _problems(film: Reel, moment: Moment | None = None) -> str:
    problems = (
        ["Playback ends early. " * isinstance(film, Film) + str(film.broken)] if film.broken else []
    )
    if moment and moment.tips:
        problems.append("The robot tips. Loads are shown as if it were glued to the floor.")
    if moment and moment.worst_joint > 1:
        problems.append("A joint carries more than its magnets hold.")
    return _markup.lines(problems, bad=True)


class Playback:
    """The controls only note what is wanted. `tick` draws it, so that a drag cannot queue up."""

    def __init__(self, server: Server, film: Reel) -> None:
        self._server = server
        self._film = film
        self._scene = Scene(server, film.spec, film.things)
        self._scene.frame(film.low_mm, film.high_mm)
        self._time = 0.0
        self._playing = False
        self._drawn: object = None
        self._ticked_s = time.monotonic()
        gui, still = server.gui, not film.steps
        self._button = gui.add_button("Play", icon=viser.Icon.PLAYER_PLAY, disabled=still)
        self._slider = gui.add_slider("Step", 0.0, max(1, film.steps), 0.05, 0.0, disabled=still)
        jumps = gui.add_button_group("Go to", ("Start", "Back", "Next", "End"))
        self._speed = gui.add_dropdown("Speed", tuple(_STEPS_PER_S), initial_value="1x")
        self._inside = gui.add_checkbox("See through", False, hint="Shows the joints inside")
        self._text = gui.add_html("")
        self._button.on_click(self._toggle)
        gui.add_command("Play or pause", hotkey="P").on_trigger(self._toggle)
        self._slider.on_update(self._scrub)
        jumps.on_click(self._jump)
        self.tick()

    async def _toggle(self, event: Any) -> None:
        if self._time >= self._film.steps:
            self._time = 0.0
        self._playing = not self._playing

    async def _scrub(self, event: Any) -> None:
        if event.client:  # else it only follows the playback
            self._playing, self._time = False, event.target.value

    async def _jump(self, event: Any) -> None:
        steps = self._film.steps
        back, ahead = np.ceil(self._time) - 1, np.floor(self._time) + 1
        wanted = {"Start": 0, "Back": back, "Next": ahead, "End": steps}[event.target.value]
        self._playing, self._time = False, float(np.clip(wanted, 0, steps))
        self._slider.value = self._time  # type: ignore[misc]

    def tick(self) -> None:
        now_s = time.monotonic()
        passed_s, self._ticked_s = now_s - self._ticked_s, now_s
        if self._playing:
            ahead = self._time + passed_s * _STEPS_PER_S[self._speed.value]
            self._time = min(ahead, self._film.steps)
            # Not rounded, since viser drops a typed number that equals the slider's own.
            self._slider.value = self._time  # type: ignore[misc]
            if ahead >= self._film.steps or not self._server.get_clients():
                self._playing = False
        wanted = at, playing, self._scene.see_through = (
            self._time,
            self._playing,
            self._inside.value,
        )
        if wanted == self._drawn:
            return
        self._drawn = wanted
        if self._button.label != (label := "Pause" if playing else "Play"):
            self._button.label = label
            self._button.icon = viser.Icon.PLAYER_PAUSE if playing else viser.Icon.PLAYER_PLAY
        moment = self._film.at(at)
        self._scene.show(moment.picture)
        self._text.content = self._describe(moment)

    def _describe(self, moment: Moment) -> str:
        film = self._film
        facts = [" ".join(filter(None, (moment.title, moment.doing))) + "."]
        if moment.worst_link:
            first, second = moment.worst_link
            facts.append(f"Worst joint: {moment.worst_joint:.2f}, modules {first} and {second}.")
        elif moment.worst_joint:
            facts.append(f"Worst joint: {moment.worst_joint:.2f}.")
        facts.append(f"{film.modules:,} module{'s' * (film.modules != 1)} at {film.gravity:g} g.")
        return _markup.block(_markup.lines(facts), _problems(film, moment))


def play(film: Reel, title: str, http_port: int, ready: Callable[[str], None]) -> None:
    """Serves the page until interrupted. `ready` gets its address."""
    with serving(title, legend(film), http_port) as server:
        playback = Playback(server, film)
        ready(server.url)
        while True:
            time.sleep(_FRAME_S)
            playback.tick()


def saved_times(steps: int, modules: int, per_step: int = Film.frames_per_step) -> list[float]:
    """The moments that a file holds. A long plan gets fewer to a step, and then skips steps."""
    most = max(2, min(MAX_SAVED_FRAMES, MAX_SAVED_POSES // modules) - 1)
    if steps > most:
        return np.linspace(0, steps, most + 1).round().tolist()
    each = min(per_step, most // max(1, steps))
    return [frame / each for frame in range(steps * each + 1)]


def record(film: Reel, title: str, progress: Callable[[float], None]) -> str:
    """The page as HTML that needs no server. Each step takes a second."""
    with serving(title, "") as server:
        scene = Scene(server, film.spec, film.things)
        above = scene.frame(film.low_mm, film.high_mm)
        scene.show(film.at(0).picture)
        caption = server.scene.add_label("/caption", "", position=above, anchor="bottom-center")
        recorder = server.get_scene_serializer()
        times = saved_times(film.steps, film.modules + len(film.things), film.frames_per_step)
        for index, at in enumerate(times):
            recorder.insert_sleep(at - times[max(0, index - 1)])
            moment = film.at(at)
            scene.show(moment.picture)
            worst = f", worst joint now {moment.worst_joint:.2f}" if moment.worst_joint else ""
            caption.text = moment.title + worst + ", the robot tips" * moment.tips
            progress(index / len(times))
        recorder.insert_sleep(2 if film.steps else 0)  # to see the end before it starts again
        return _markup.dress(
            recorder.as_html(), title, legend(film) + _problems(film), served=False
        )
