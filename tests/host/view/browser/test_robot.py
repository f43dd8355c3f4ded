"""Driving a robot and building a shape, on the live page."""

import json
import signal
from pathlib import Path

import pytest

from telecube.shapes import load_shape
from tests.host.view.browser.acts import (
    along,
    button,
    click_at,
    click_stop,
    colours,
    enter,
    expect,
    press,
    sees,
    upload,
    visit,
)

pytestmark = pytest.mark.slow


def reading(page, face):
    return page.locator(f"[data-show=at-{face}]")


@pytest.mark.telecube("2x1x1")
def test_driving_moves_nothing_until_a_value_is_committed(
    sim, fresh, live, page, clock, halts, until
):
    fresh.home("up", "north")
    shown, up, north = live(), sim.arm("up"), sim.arm("north")

    def nothing_has_moved_up():
        """Acts keep their order, so one for "up" would have come before this one."""
        goal_mm = 0.5 if north.position_mm < 0.25 else 0
        enter(page, "Move north to", str(goal_mm))
        expect(reading(page, "north")).to_have_text(f"{goal_mm:.1f} mm")
        assert not up.powered
        assert up.position_mm == pytest.approx(at_mm, abs=0.05)

    at_mm = 0
    page.get_by_label("Move up to").press("4")
    clock.hold_after(1.2)  # the pause, which the simulation's time cannot outrun
    clock.release()
    page.keyboard.type("0\n")
    sees(page, "up: 40 is out of range, 0 to 36 mm.")
    enter(page, "Move up to", "<b>3</b>")
    sees(page, "'<b>3</b>' is not a number")
    page.get_by_label("Move up to").fill("9")  # left behind, with no Enter
    nothing_has_moved_up()
    for text, at_mm in {"1,5": 1.5, "0.1 cm": 1}.items():
        enter(page, "Move up to", text)
        expect(reading(page, "up")).to_have_text(f"{at_mm:.1f} mm")
        until(lambda: not up.powered)
        expect(page.get_by_label("Move up to")).to_have_value("")

    # A drag is only a value once it is let go, and Esc withdraws it.
    ruler = page.locator(".ruler[data-do=move-up]")
    page.mouse.move(*along(ruler, 0.2))
    page.mouse.down()
    page.mouse.move(*along(ruler, 0.9))
    page.keyboard.press("Escape")
    page.mouse.up()
    nothing_has_moved_up()
    clock.hold_at(lambda: up.position_mm > 2, lambda: page.mouse.click(*along(ruler, 0.9)))
    halts(shown.operator, lambda: page.keyboard.press("Escape"), "after a click on the bar")
    clock.hold_after(0.3)
    clock.release()
    at_mm = up.position_mm
    until(lambda: abs(float(reading(page, "up").inner_text()[:-3]) - at_mm) < 0.1)
    page.keyboard.press("ArrowRight")
    nothing_has_moved_up()

    # A second tab selects for itself, and the first one's plots are kept.
    press(page, "Plots")
    curve = page.locator("[data-show=plot-position] path").nth(4)
    expect(curve).to_be_attached()
    second = page.context.new_page()
    visit(second, shown.url)
    press(second, "Next module")
    sees(second, "Module 1,0,0")
    press(second, "Free arms")
    until(lambda: sim.arm("east", (1, 0, 0)).powered)
    second.close()
    sees(page, "Module 0,0,0")
    enter(page, "Move up to", "0.5")
    expect(reading(page, "up")).to_have_text("0.5 mm")
    assert up.position_mm == pytest.approx(0.5, abs=0.1)
    clock.hold_after(0)
    before = curve.get_attribute("d").count("L")
    click_at(shown, page, until, (1.4, 0, 0))
    sees(page, "Module 1,0,0")
    enter(page, "Select the module at", "0,0,0")
    sees(page, "Module 0,0,0")
    assert curve.get_attribute("d").count("L") >= before - 6 > 6  # it is redrawn every third poll
    clock.release()

    north.load_n = 100
    enter(page, "Move north to", "20")
    sees(page, "north: stalled")
    press(page, "Clear faults")
    expect(page.get_by_text("north: stalled")).to_be_hidden()

    clock.hold_at(lambda: up.powered, lambda: enter(page, "Move up to", "36"))
    halts(shown.operator, page.close, "the last tab closes")


@pytest.mark.telecube("3x2x2")
def test_a_shape_is_drawn_planned_and_built_through_stops_a_reload_and_a_second_tab(
    sim, live, page, clock, halts, powered, true_cells, stairs, until, tmp_path
):
    shown = live()
    operator = shown.operator
    sees(page, "12 modules drawn. The robot has 12.")
    page.keyboard.down("Shift")
    for y, left in ((0, 11), (1, 10)):
        click_at(shown, page, until, (2, y, 1.5))
        sees(page, f"{left} modules drawn")
    page.keyboard.up("Shift")
    click_at(shown, page, until, (3, -1, -0.47))
    sees(page, "It is in 2 pieces")
    page.keyboard.press("Control+z")
    sees(page, "To build it, add 2.")
    for y, count in ((1, 11), (0, 12)):
        click_at(shown, page, until, (0, y, 1.5))
        sees(page, f"{count} modules drawn")
    with page.expect_download() as download:
        press(page, "Save shape")
    download.value.save_as(tmp_path / "shape.json")
    assert load_shape(tmp_path / "shape.json") == stairs

    press(page, "Make a plan")
    press(page, "Build it…")
    assert not powered() and not operator.build

    def moving_in(step):
        build = operator.build
        return build and build.progress == f"Step {step} of 5: moving" and powered()

    confirm = page.get_by_role("alertdialog").get_by_role("button", name="Build").click
    clock.hold_at(lambda: moving_in(1), confirm)
    sees(page, "Step 1 of 5: moving", "#tc-panel")
    page.reload()
    sees(page, "Step 1 of 5: moving", "#tc-panel")
    halts(operator, lambda: page.keyboard.press("Escape"), "Esc in a build")
    clock.hold_after(1)
    assert not powered()
    clock.release()
    sees(page, "You stopped it.")

    clock.hold_at(lambda: moving_in(2), lambda: press(page, "Go on"))
    second = page.context.new_page()
    second.goto(shown.url)
    sees(second, "Step 2 of 5: moving", "#tc-panel")
    press(second, "Drive")
    expect(button(second, "Free arms")).to_be_disabled()
    halts(operator, lambda: click_stop(second), "Stop in another tab")
    second.close()
    clock.release()
    sees(page, "Step 2 of 5: halted", "#tc-panel")
    press(page, "Go on")
    sees(page, "Reached the goal: 5 steps and 8 moves")
    assert true_cells() == stairs and not sim.mishaps


def test_a_lost_server_is_told_and_nothing_stale_is_left(view, page, stairs):
    visit(page, view("--port", "sim://3x2x2"))
    upload(page, "<b>a</b>.txt", b"#?#\n")
    sees(page, "<b>a</b>.txt: line 1 has '?'")
    upload(page, "stairs.json", json.dumps(stairs).encode())
    expect(button(page, "Undo")).to_be_enabled()
    press(page, "Make a plan")
    press(page, "Build it…")
    page.get_by_role("alertdialog").get_by_role("button", name="Build").click()
    expect(page.locator("[data-show=progress]")).to_be_visible()
    lost, server = page.get_by_text("The connection is lost."), view.processes[0]
    if hasattr(signal, "SIGSTOP"):  # as a tunnel that has died: no word comes, and no close
        server.send_signal(signal.SIGSTOP)
        expect(lost).to_be_visible()
        server.send_signal(signal.SIGCONT)
        expect(lost).to_be_hidden()
    server.kill()
    expect(lost).to_be_visible()
    assert page.locator("#tc-bar").inner_text().split() == ["Simulation", "Stop", "(Esc)"]
    expect(page.locator("#tc-panel")).to_be_hidden()


def test_a_scenes_box_is_drawn(view, page, until):
    pytest.importorskip("mujoco", reason="the mujoco extra is not installed")
    scene = Path(__file__).parents[4] / "examples/scenes/box.xml"
    page.goto(view("--port", "sim://6x2x1", "--physics", "mujoco", "--scene", scene))
    press(page, "Drive")

    def brown_pixels():
        red, green, blue = colours(page)
        return ((red > green + 0.08) & (green > blue + 0.12) & (blue > 0.15)).sum()

    until(lambda: brown_pixels() > 200)
