"""Esc and Stop work from every control."""

import json
import time

import pytest

from telecube.view import _planning
from tests.host.view.browser.acts import along, button, click_stop, expect, press, sees, upload

pytestmark = pytest.mark.slow
CONTROLS = "button:visible, input:visible, summary:visible, .ruler:visible"


@pytest.mark.telecube("3x2x2")
@pytest.mark.parametrize("page", [0.2], indirect=True)  # it looks at no picture
def test_esc_and_stop_halt_the_robot_whatever_is_focused_or_hovered(
    sim, fresh, live, page, clock, halts, stairs, until, monkeypatch
):
    fresh.home("west")
    fresh.settings["arm.max_speed_mm_s"] = 1
    operator, west, tried = live().operator, sim.arm("west"), []

    def move():
        monitor, goal_mm = operator.monitor, 30 if west.position_mm < 15 else 0
        until(lambda: monitor.notice != "Stopping…" or clock.release())
        clock.hold_at(
            lambda: west.powered, lambda: monitor.move(monitor.modules[0], "west", goal_mm)
        )

    def esc():
        page.keyboard.press("Escape")

    def each_control(within, prepare=lambda: None):
        prepare()
        controls = page.locator(within).locator(CONTROLS).element_handles()
        label = "e => e.ariaLabel || e.textContent || e.name || e.dataset.do"
        names = [control.evaluate(label) for control in controls]
        places = [along(control, 0.5) for control in controls]
        tried.extend(names)
        # While one control has the focus, the next is under the pointer.
        for control, name, place in zip(controls, names, places[1:] + places[:1], strict=True):
            for act in (esc, lambda: click_stop(page)):
                move()
                prepare()
                page.mouse.move(*place)
                control.focus()
                halts(operator, act, name)

    page.get_by_text("How to read a file").click()
    each_control("#tc-bar")
    each_control("#tc-panel")

    def endless(*args, progress, **options):
        while True:
            progress(0.5)
            time.sleep(0.01)

    def again(name, opened):
        """Each stop ends what this button opens, so it is pressed anew."""
        pressed_at = []

        def prepare():
            if operator.stops not in pressed_at:
                expect(opened).to_be_hidden()
                press(page, name)
                expect(opened).to_be_visible()
                pressed_at.append(operator.stops)

        return prepare

    with monkeypatch.context() as patch:
        patch.setattr(_planning, "make_plan", endless)
        each_control("[data-if=planning]", again("Make a plan", button(page, "Cancel")))
        expect(button(page, "Cancel")).to_be_hidden()
        press(page, "Make a plan")
        sees(page, "Planning: 50%")
        press(page, "Cancel")
        expect(button(page, "Cancel")).to_be_hidden()

    upload(page, "stairs.json", json.dumps(stairs).encode())
    expect(button(page, "Undo")).to_be_enabled()
    press(page, "Make a plan")
    sees(page, "Peak in a run")
    each_control("#tc-panel")

    each_control("#tc-ask", again("Build it…", page.get_by_role("alertdialog")))
    assert not operator.build

    press(page, "Drive")
    press(page, "Plots")
    expect(button(page, "Speed in mm/s")).to_be_visible()
    each_control("#tc-panel")
    each_control("#tc-plots")
    press(page, "Speed in mm/s")
    until(lambda: button(page, "Speed in mm/s").bounding_box()["height"] > 400)
    move()
    halts(operator, lambda: click_stop(page), "a plot is enlarged")
    move()
    halts(operator, lambda: page.locator("#tc-file").dispatch_event("cancel"), "the file dialog")
    assert {"Free arms", "Release up", "Move up to", "Play", "Build", "Undo"} < set(tried)
