"""A plan is played, from the server and from a saved page."""

import json

import numpy as np
import pytest

from tests.host.view.browser.acts import along, button, colours, enter, expect, press, sees, visit

pytestmark = pytest.mark.slow


def blue_column(page):
    """Where the moving module is drawn, in pixels from the left."""
    red, green, blue = colours(page)
    columns = np.nonzero((blue > red + 0.2) & (blue > green + 0.12))[1]
    return columns.mean() if len(columns) > 25 else np.nan


def test_a_file_is_played_scrubbed_and_taken_to_its_peak(view, slide, slide_file, page, until):
    slide["steps"][1:] = [{"move": [{"modules": [1], "by": [x, 0, 0]}]} for x in (-1, 1)] * 100
    slide_file.write_text(json.dumps(slide))
    url = view(slide_file)
    visit(page, url)
    expect(button(page, "Stop (Esc)")).to_be_hidden()
    expect(button(page, "Build it…")).to_be_hidden()
    time_shown = page.locator("[data-show=time]")
    press(page, "0.25×")  # so that it would play for over ten minutes
    press(page, "Play")
    expect(button(page, "Pause")).to_be_visible()
    page.mouse.click(*along(page.locator(".ruler:visible"), 0.5))
    expect(button(page, "Play")).to_be_visible()
    clicked = float(time_shown.inner_text().split()[0])
    assert clicked == pytest.approx(100.5, abs=1)
    page.keyboard.press(".")
    expect(time_shown).to_have_text(f"{int(clicked) + 1}.00 of 201")

    enter(page, "Go to step", "0.9")
    sees(page, "Step 1 of 201 moves 1 module.")
    until(lambda: blue_column(page) > 131)
    enter(page, "Go to step", "0.3")
    until(lambda: blue_column(page) < 131)

    press(page, "Start")
    press(page, "Go to the peak")
    sees(page, "Worst joint now")
    expect(button(page, "See through")).to_have_attribute("aria-pressed", "true")

    def ring_is_drawn():
        red, green, blue = colours(page)
        return ((red > green + 0.3) & (blue > green + 0.15)).sum() > 10

    until(ring_is_drawn)


def test_a_saved_page_plays_with_no_network(cli, slide_file, tmp_path, page, until):
    assert cli("view", slide_file, "-o", "slide.html").status == 0
    asked = []
    page.context.set_offline(True)
    page.on("request", lambda request: asked.append(request.url))
    page.on("websocket", lambda socket: asked.append(socket.url))
    page.goto((tmp_path / "slide.html").as_uri())
    track, field = page.locator(".mantine-Slider-track"), page.locator("input[inputmode]")

    page.locator("[class*=player-pause]").click()
    expect(page.locator("[class*=player-play]")).to_be_visible()

    def scrub(step):
        """The player rests for 2 s after the one step."""
        page.mouse.click(*along(track, step / 3))
        until(lambda: abs(float(field.input_value()) - step) < 0.11)

    scrub(0.65)
    until(lambda: blue_column(page) > 210)
    scrub(0.3)
    until(lambda: blue_column(page) < 210)
    field.focus()
    expect(field).not_to_be_focused()
    assert asked and {url.partition(":")[0] for url in asked} <= {"file", "blob", "data"}
