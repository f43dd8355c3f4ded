"""What a user does to the page, and sees on it."""

import io
from copy import copy

import numpy as np
import pytest
from matplotlib.image import imread

playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
expect = playwright.expect


def visit(page, url):
    page.goto(url)
    expect(page.get_by_text("Loading the picture")).to_be_hidden()
    expect(page.locator("#tc-legend")).not_to_be_empty()


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def press(page, name):
    button(page, name).click()


def sees(page, text, within="body"):
    expect(page.locator(within).get_by_text(text).locator("visible=true").first).to_be_visible()


def enter(page, label, text):
    page.get_by_label(label).fill(text)
    page.keyboard.press("Enter")


def along(element, share):
    box = element.bounding_box()
    return box["x"] + share * box["width"], box["y"] + box["height"] / 2


def click_stop(page):
    """At its place on the screen, so that anything that covered it would take the click."""
    page.mouse.click(740, 23)


def upload(page, name, data):
    page.locator("#tc-file").set_input_files({"name": name, "mimeType": "", "buffer": data})


def pixel_of(live, page, place):
    """Where a place, in cells, is in the picture. None while the server's copy of the camera
    is from before its own aim, which alone has this field of view."""
    (client,) = live.server.get_clients().values()
    camera, box = copy(client.camera._state), page.locator("#root").bounding_box()
    if camera.fov != pytest.approx(0.6):
        return None
    ahead = camera.look_at - camera.position
    ahead /= np.linalg.norm(ahead)
    right = np.cross(ahead, (0, 0, 1))
    right /= np.linalg.norm(right)
    sight = (np.multiply(place, 64) + np.array([0, 0, 30])) / 60 - camera.position
    scale = box["height"] / 2 / np.tan(camera.fov / 2) / (sight @ ahead)
    x, y = scale * sight @ right, scale * sight @ np.cross(right, ahead)
    return box["x"] + box["width"] / 2 + x, box["y"] + box["height"] / 2 - y


def colours(page):
    """Of the picture, without the controls and the legend."""
    shot = page.screenshot(clip={"x": 0, "y": 110, "width": 460, "height": 380})
    return imread(io.BytesIO(shot))[..., :3].transpose(2, 0, 1)


def click_at(live, page, until, place):
    def drawn():
        red, green, _ = colours(page)
        return (green > red + 0.3).sum() > 20

    live.drawn = live.drawn or until(drawn)
    page.mouse.click(*until(lambda: pixel_of(live, page, place)))
