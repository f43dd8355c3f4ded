"""A browser, its page, and a robot to show there."""

import shutil
import threading
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from telecube.view import page as served
from tests.host.view.browser.acts import expect, playwright, visit

PATIENCE_MS = 120_000
OFF_S = 0.1  # of the simulation's time, from the stop's arrival until every motor is off
FLAGS = [
    "--disable-gpu",
    "--enable-unsafe-swiftshader",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="package")
def browser():
    found = shutil.which("chromium") or shutil.which("chromium-browser")
    if not found:
        pytest.skip("there is no chromium on PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=found, args=FLAGS)
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser, request):
    """800 x 600, with at most a quarter of the pixels, since they are drawn with no GPU."""
    scale = getattr(request, "param", 0.5)
    context = browser.new_context(viewport={"width": 800, "height": 600}, device_scale_factor=scale)
    context.set_default_timeout(PATIENCE_MS)
    errors = []
    context.on("weberror", lambda error: errors.append(error.error))
    yield context.new_page()
    context.close()
    assert not errors


@pytest.fixture
def live(operating, page, monkeypatch):
    """Serves the `sim` fixture, and opens its page."""
    monkeypatch.setattr(served, "UNWATCHED_S", float("inf"))  # however long a reload takes
    with ExitStack() as stack:

        def start():
            operator = stack.enter_context(operating())
            shown, done = served.RobotPage(operator), threading.Event()
            url = stack.enter_context(shown.served("test"))

            def run():
                while not done.is_set():
                    shown.tick()

            thread = threading.Thread(target=run)
            thread.start()
            stack.callback(thread.join)
            stack.callback(done.set)
            stack.callback(page.context.close)
            visit(page, url)
            return SimpleNamespace(url=url, operator=operator, server=shown._server, drawn=False)

        yield start


@pytest.fixture
def halts(sim, clock, powered, until):
    """Checks that an act in the browser turns a moving robot off."""

    def check(operator, act, what):
        assert powered(), what
        stops = operator.stops
        act()
        until(lambda: operator.stops > stops)
        clock.hold_after(OFF_S)
        assert not powered(), what

    return check
