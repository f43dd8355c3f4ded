"""The page for a connected robot."""

import time
from collections.abc import Callable, Mapping
from contextlib import closing
from functools import partial
from typing import Any

import viser

from telecube._client.module import Module, handle_of
from telecube._client.ports import SerialPort
from telecube.view import _markup, _portrait
from telecube.view._monitor import HOLD_S, Monitor
from telecube.view._plots import Plots
from telecube.view._scene import Scene
from telecube.view._server import Server, serving
from telecube.view._truth import TruePicture, extent_mm
from telecube_shared.faces import FACES

_DRAW_S = 0.1
_PLOT_S = 0.3
_HANDS_OFF_S = 1.5  # after its last touch, before a slider follows its arm again
_DEAF_S = 0.5  # the browser holds back a drag's last value, which may so arrive after a stop
_LEGEND = {**_portrait.COLOURS, "selected": _markup.BLUE}


def _handler(action: Callable[[Any], object]) -> Callable[[Any], Any]:
    """Wraps an action to run on the server's thread, which keeps the order of the clicks."""

    async def handle(event: Any) -> None:
        if event.client:  # else the value was set here, to follow the robot
            action(getattr(event.target, "value", None))

    return handle


class Live:
    def __init__(
        self,
        server: Server,
        monitor: Monitor,
        spec: Mapping[str, float],
        truth: TruePicture | None = None,
    ) -> None:
        self._server, self._monitor, self._spec = server, monitor, spec
        self._truth = truth
        self._scene = Scene(server, spec, truth.things if truth else ())
        self._scene.on_click = self._select_row
        self._shown = monitor.modules
        self._touched_s = dict.fromkeys(FACES, 0.0)
        self._drawn_s = self._plotted_s = self._stopped_s = 0.0
        first = truth.picture() if truth else _portrait.picture(monitor.modules, None, spec)
        low_mm, high_mm = extent_mm([first])
        stroke_mm = monitor.selected.module.hello.stroke_mm
        self._scene.frame(low_mm - stroke_mm, high_mm + stroke_mm)
        self._tag = server.scene.add_label("/selected", "", anchor="center-center", visible=False)

        gui, stop = server.gui, _handler(self._stop)
        gui.add_button("Stop (Esc)", color="red", icon=viser.Icon.HAND_STOP).on_click(stop)
        gui.add_command("Stop the robot", hotkey="escape").on_trigger(stop)
        self._chooser = gui.add_dropdown("Module", [monitor.selected.name], hint="Or click on it")
        self._chooser.on_update(_handler(self._select_name))
        self._sliders = {
            face: gui.add_slider(f"{face}, mm", 0.0, stroke_mm, 0.1, 0.0, marks=(), disabled=True)
            for face in FACES
        }
        for face, slider in self._sliders.items():
            slider.on_update(_handler(partial(self._move, face)))
        gui.add_button_group(
            "Home", ("Free arms", "All arms"), hint="A latched arm drags its neighbour"
        ).on_click(_handler(lambda which: monitor.home(monitor.selected, which == "All arms")))
        initials = {face[0].upper(): face for face in FACES}
        gui.add_button_group(
            "Release", tuple(initials), hint=f"This face's own magnets, for {HOLD_S:g} s"
        ).on_click(_handler(lambda initial: monitor.release(monitor.selected, initials[initial])))
        gui.add_button_group("Robot", ("Clear faults", "Scan")).on_click(_handler(self._robot))
        self._inside = gui.add_checkbox("See through", False, hint="Shows the links inside")
        self._news = gui.add_html("")
        self._details = gui.add_html("")
        panel = gui.add_panel()
        with panel.add_tab("Plots", viser.Icon.CHART_LINE):
            self._plots = Plots(gui, stroke_mm)
        panel.dock_left()
        panel.set_width(300)
        server.on_client_disconnect(self._left)
        self.draw()

    async def _left(self, client: object) -> None:
        """When the last page closes, stops what the pages began, since no stop button is left."""
        if not self._server.get_clients() and any(s.commanded for s in self._monitor.modules):
            self._monitor.stop()

    def _stop(self, value: object) -> None:
        self._stopped_s = time.monotonic()
        # A slider that still showed its goal would take the same goal again for no change.
        self._touched_s = dict.fromkeys(FACES, 0.0)
        self._monitor.stop()

    def _select_row(self, row: int) -> None:
        if row < len(self._shown):
            self._monitor.select(self._shown[row])
            self._touched_s = dict.fromkeys(FACES, 0.0)

    def _select_name(self, name: str) -> None:
        for row, seen in enumerate(self._shown):
            if seen.name == name:
                self._select_row(row)

    def _move(self, face: str, position_mm: float) -> None:
        self._touched_s[face] = time.monotonic()
        if time.monotonic() - self._stopped_s < _DEAF_S:
            return
        if 0 <= position_mm <= self._sliders[face].max:  # its field passes on any number
            self._monitor.move(self._monitor.selected, face, position_mm)
        else:
            self._monitor.refuse(f"{face} goes from 0 to {self._sliders[face].max:g} mm.")

    def _robot(self, action: str) -> None:
        if action == "Scan":
            self._monitor.scan_wanted = True
            self._news.content = _markup.block(_markup.lines(["Scanning…"]))
        else:
            self._monitor.clear()

    def tick(self) -> None:
        self._monitor.tick()
        now_s = time.monotonic()
        if now_s - self._drawn_s >= _DRAW_S:
            self._drawn_s = now_s
            self.draw()
        if now_s - self._plotted_s >= _PLOT_S and self._server.get_clients():
            self._plotted_s = now_s
            self._plots.show(self._monitor.history, self._monitor.now_s())

    def draw(self) -> None:
        monitor = self._monitor
        self._shown, seen = monitor.modules, monitor.selected
        self._scene.see_through = self._inside.value
        picture = _portrait.picture(self._shown, seen, self._spec)
        if self._truth:
            picture = self._truth.behind(picture, [each.module.peer.id for each in self._shown])
        self._scene.show(picture)
        self._tag.visible, self._tag.text = len(self._shown) > 1, seen.name
        self._tag.position = (
            picture.centres_mm[self._shown.index(seen)] / self._spec["body.size_mm"]
        )
        faces = seen.status.faces.values() if seen.status else ()
        unhomed = faces and not any(face.homed or face.activity != "idle" for face in faces)
        news = [monitor.notice or ("Home the arms to use the sliders." if unhomed else "")]
        self._news.content = _markup.block(
            _markup.lines(filter(None, news), bad=monitor.refused),
            _markup.lines(self._truth.problems() if self._truth else (), bad=True),
            _markup.lines(_portrait.problems(monitor), bad=True),
        )
        self._details.content = _markup.block(_portrait.details(seen))
        self._server.get_event_loop().call_soon_threadsafe(self._follow)

    def _follow(self) -> None:
        """Sets the controls, on the handlers' thread so that it cannot overwrite a fresh touch."""
        seen = self._monitor.selected
        if self._chooser.options != (names := tuple(other.name for other in self._shown)):
            self._chooser.options = names
        if self._chooser.value != seen.name and seen.name in names:
            self._chooser.value = seen.name  # type: ignore[misc]
        faces = seen.status.faces if seen.status and not seen.silent else {}
        homing = any(face.activity == "homing" for face in faces.values())
        for name, slider in self._sliders.items():
            at_mm = faces[name].position_mm if faces else None
            slider.disabled = at_mm is None or homing
            touched_s = self._touched_s[name]
            on_its_way = touched_s and faces and faces[name].activity == "moving"
            if not on_its_way and time.monotonic() - touched_s > _HANDS_OFF_S:
                # Not rounded, since viser drops a typed number that equals the slider's own.
                shown_mm = min(max(0.0, at_mm or 0.0), slider.max)
                if slider.value != shown_mm:
                    slider.value = shown_mm  # type: ignore[misc]


def _name(cube: Module) -> str:
    port = handle_of(cube).link.port
    return port.name if isinstance(port, SerialPort) else "Simulation"


def watch_live(
    cube: Module, spec: Mapping[str, float], http_port: int, ready: Callable[[str], None]
) -> None:
    """Serves the page until interrupted, or until the port is lost. `ready` gets its address."""
    with (
        closing(Monitor(cube)) as monitor,
        serving(_name(cube), _markup.swatches(_LEGEND), http_port) as server,
    ):
        monitor.scan()
        live = Live(server, monitor, spec, TruePicture.of(cube))
        ready(server.url)
        try:
            while True:
                live.tick()
        finally:
            if any(seen.commanded for seen in monitor.modules):
                monitor.stop()  # closing the server may take seconds


def snapshot(cube: Module, spec: Mapping[str, float]) -> tuple[str, int]:
    """The robot as it is now, as HTML that needs no server, and its count of modules."""
    with closing(Monitor(cube, paced=False)) as monitor:
        monitor.scan()
        while not all(seen.status or seen.silent for seen in monitor.modules):
            monitor.tick()
    picture = _portrait.picture(monitor.modules, None, spec)
    legend = _markup.swatches(_portrait.COLOURS) + _markup.lines(
        _portrait.problems(monitor), bad=True
    )
    with serving("", "") as server:
        scene = Scene(server, spec)
        scene.frame(picture.centres_mm.min(axis=0), picture.centres_mm.max(axis=0))
        scene.show(picture)
        page = server.get_scene_serializer().as_html()
    return _markup.dress(page, _name(cube), legend, served=False), len(monitor.modules)
