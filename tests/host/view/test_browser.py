import http.server
import io
import json
import shutil
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.image import imread

from telecube._model.spec import load_spec
from telecube.reconfigure import Plan
from telecube.view import playback as _playback
from telecube.view._monitor import Monitor
from telecube.view._server import serving
from telecube.view.film import Film
from telecube.view.live import Live

pytestmark = pytest.mark.slow

PATIENCE_S = 120
FLAGS = [
    "--disable-gpu",
    "--enable-unsafe-swiftshader",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    found = shutil.which("chromium") or shutil.which("chromium-browser")
    if not found:
        pytest.skip("there is no chromium on PATH")
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=found, args=FLAGS)
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser):
    context = browser.new_context(viewport={"width": 1000, "height": 520})
    context.set_default_timeout(PATIENCE_S * 1000)
    errors = []
    opened = context.new_page()
    opened.on("pageerror", lambda error: errors.append(error))
    yield opened
    context.close()
    assert not errors


@pytest.fixture
def live(cube):
    """The live page's address. Its robot is the `sim` fixture, homed."""
    monitor, done = Monitor(cube), threading.Event()
    monitor.scan()
    with serving("test", "") as server:
        shown = Live(server, monitor, load_spec())

        def run():
            while not done.is_set():
                shown.tick()

        thread = threading.Thread(target=run)
        thread.start()
        yield server.url
        done.set()
        thread.join()
    monitor.close()


def until(condition):
    """Returns its first true value, since a second look may find another."""
    end_s = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < end_s
        time.sleep(0.05)
    return value


def field(page, index=0):
    return page.locator("input[inputmode]").nth(index)


def blue_column(page):
    """Where the moving module is drawn, or None. The clip leaves out the controls and legend."""
    shot = page.screenshot(clip={"x": 0, "y": 150, "width": 640, "height": 240})
    red, green, blue = imread(io.BytesIO(shot))[..., :3].transpose(2, 0, 1)
    columns = np.nonzero((blue > red + 0.2) & (blue > green + 0.12))[1]
    return columns.mean() if len(columns) > 100 else None


def enter(page, index, text):
    field(page, index).fill(text)
    page.keyboard.press("Enter")
    # With the focus, it would follow the robot and overwrite the next entry.
    assert not field(page, index).evaluate("field => field === document.activeElement")


def scrub_back(page):
    enter(page, 0, "1")  # nothing moves at the end, so the next blue is no stale picture
    until(lambda: blue_column(page) is None)
    enter(page, 0, "0.8")
    later = until(lambda: blue_column(page))
    enter(page, 0, "0.3")
    until(lambda: (blue_column(page) or later) < later - 10)
    assert float(field(page).input_value()) == 0.3


def test_live_page_moves_plots_stops_and_shows_faults(sim, cube, request, page):
    cube.settings["arm.max_speed_mm_s"] = 0.5  # so that a slow browser is in time to stop it
    page.goto(request.getfixturevalue("live"))
    up, north = sim.arm("up"), sim.arm("north")
    enter(page, 4, "1")
    page.get_by_role("cell", name="1.0 mm").wait_for()
    assert up.position_mm == pytest.approx(1, abs=0.1)
    page.wait_for_function(
        "() => Object.values(__viserTestpoints.uplots)"
        ".some(plot => Math.abs(plot.chart.data[5]?.at(-2) - 1) < 0.05)"
    )
    for stop in (
        lambda: field(page, 4).press("Escape"),
        page.get_by_role("button", name="Stop").click,
    ):
        began_mm = up.position_mm
        enter(page, 4, "36")
        until(lambda began_mm=began_mm: up.position_mm > began_mm + 0.5)
        assert up.powered
        page.get_by_role("checkbox").evaluate("box => box.scrollIntoView()")
        assert page.get_by_role("button", name="Stop").bounding_box()["y"] > 40
        stop()
        page.get_by_text("Stopped.").wait_for()
        assert not up.powered
        assert up.position_mm < 35
        until(lambda: abs(float(field(page, 4).input_value()) - up.position_mm) < 0.2)
        time.sleep(0.5)  # the sliders are deaf for so long

    north.load_n = 100
    enter(page, 2, "20")
    page.get_by_text("north: stalled").wait_for()
    page.get_by_role("button", name="Clear faults").click()
    page.get_by_text("north: stalled").wait_for(state="detached")

    enter(page, 0, "36")
    until(lambda: sim.arm("east").powered)
    page.close()
    until(lambda: not sim.arm("east").powered)
    assert sim.arm("east").position_mm < 35


def test_what_is_typed_stays_while_the_arm_moves(sim, cube, request, page):
    cube.jog("up", 0.3)
    page.goto(request.getfixturevalue("live"))
    up = sim.arm("up")
    until(lambda: float(field(page, 4).input_value()) > 0)
    field(page, 4).fill("")
    began_mm = up.position_mm
    until(lambda: up.position_mm > began_mm + 0.5)  # the page has been sent five new values
    page.keyboard.type("0.2")
    assert field(page, 4).input_value() == "0.2"
    page.get_by_role("cell", name="0.2 mm").wait_for()  # a pause sends it, too


@pytest.mark.parametrize("pause", [False, True])
def test_a_number_beyond_the_stroke_moves_nothing(sim, cube, request, page, pause):
    page.goto(request.getfixturevalue("live"))
    refusal = page.get_by_text("up goes from 0 to 36 mm.")
    field(page, 4).fill("99")
    if pause:
        refusal.wait_for()
    page.keyboard.press("Enter")
    refusal.wait_for()
    time.sleep(1)
    until(lambda: float(field(page, 4).input_value()) == 0)
    assert sim.arm("up").position_mm < 0.1
    assert refusal.is_visible()


def test_a_number_is_read_as_typed_or_refused(sim, cube, request, page):
    page.goto(request.getfixturevalue("live"))
    up = sim.arm("up")
    for text, meant_mm in {"1,5": 1.5, " +2 mm": 2, ",5": 0.5, "3.": 3}.items():
        field(page, 4).fill("")
        page.keyboard.type(text + "\n")
        page.get_by_role("row", name=f"up {meant_mm:.1f} mm idle").wait_for()
        assert up.position_mm == pytest.approx(meant_mm, abs=0.05)

    page.context.grant_permissions(["clipboard-write"])
    page.evaluate("navigator.clipboard.writeText('0,5')")
    field(page, 4).fill("")
    page.keyboard.press("ControlOrMeta+V")
    page.get_by_role("row", name="up 0.5 mm idle").wait_for()  # a pause sends it
    enter(page, 4, "1")
    page.get_by_role("row", name="up 1.0 mm idle").wait_for()

    for text in ("2 cm", "1e1", "1 2", "2.2.3", "<b>3</b>"):
        enter(page, 4, text)
        page.get_by_text(f'"{text}" was not used').wait_for()
    enter(page, 4, "")
    page.get_by_text("was not used").wait_for(state="detached")
    enter(page, 2, "1")  # commands keep their order, so any for "up" has come by then
    page.get_by_role("row", name="north 1.0 mm idle").wait_for()
    assert not up.powered
    assert up.position_mm == pytest.approx(1, abs=0.05)
    assert float(field(page, 4).input_value()) == 1


def test_a_pause_in_typing_leaves_the_text_and_the_caret(sim, cube, request, page):
    page.goto(request.getfixturevalue("live"))
    field(page, 4).fill(",5 mm")
    for _ in ",5 mm":
        page.keyboard.press("ArrowLeft")
    page.keyboard.type("1")
    page.get_by_role("row", name="up 1.5 mm idle").wait_for()
    page.keyboard.type("0")
    assert field(page, 4).input_value() == "10,5 mm"


def test_typing_the_position_that_is_shown_is_a_command(sim, cube, request, page):
    cube.move(up=2.46)
    page.goto(request.getfixturevalue("live"))
    until(lambda: field(page, 4).input_value() == "2.5")
    enter(page, 4, "2.5")
    until(lambda: abs(sim.arm("up").position_mm - 2.5) < 0.015)


def test_a_plot_can_be_enlarged(sim, cube, request, page):
    page.goto(request.getfixturevalue("live"))
    small = page.locator(".uplot-container", has_text="Speed")
    small.hover()
    small.get_by_role("button").click()
    large = page.get_by_role("dialog").locator(".u-over")
    until(lambda: large.bounding_box()["height"] > 200)
    assert large.bounding_box()["width"] > 600


def test_plots_have_axes_though_data_come_with_their_first_size(sim, cube, request, page):
    plots = "Object.values(window.__viserTestpoints?.uplots ?? {}).map(plot => plot.chart)"
    page.goto(request.getfixturevalue("live"))
    page.wait_for_function(f"{plots}.filter(chart => chart.width > 0).length === 4")
    # A slow browser does this by itself, and a quick one seldom.
    page.evaluate(
        f"""async () => {{
          for (const chart of {plots}) {{
            const {{ width, height }} = chart;
            chart.setSize({{ width: 0, height: 0 }});
            await new Promise(done => setTimeout(done, 100));
            chart.setSize({{ width, height }});
            chart.redraw();
          }}
        }}"""
    )
    page.wait_for_function(f"{plots}.every(chart => chart.axes.every(axis => axis._found[0] > 0))")


def test_a_click_selects_a_module_that_then_takes_the_commands(view, page):
    page.goto(view("--port", "sim://2x1x1"))
    chooser = page.locator("input[value='1,0,0']").first
    page.get_by_text("Home the arms").wait_for()
    until(lambda: page.mouse.click(505, 260) or chooser.count())
    page.get_by_role("button", name="Free arms").click()
    page.get_by_role("row", name="east 0.0 mm").wait_for()  # on the cabled one, east is latched


def test_another_site_can_neither_connect_nor_frame(view, page):
    url = view("--port", "sim://")

    class Site(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(f'<iframe src="{url}"></iframe>'.encode())

    connect = """url => new Promise(done => {
        const socket = new WebSocket(url.replace("http", "ws"));
        socket.onopen = () => done("open");
        socket.onerror = () => done("refused");
    })"""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Site) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        page.goto(f"http://127.0.0.1:{site.server_port}")
        site.shutdown()
    assert page.evaluate(connect, url) == "refused"
    assert page.frames[1].url.startswith("chrome-error:")
    page.goto(url)
    assert page.evaluate(connect, url) == "open"


def test_playback_plays_pauses_and_scrubs(view, slide_file, page):
    page.goto(view(slide_file))
    page.get_by_role("button", name="Play", exact=True).click()
    page.get_by_text("Step 1 of 1").wait_for()
    page.get_by_role("button", name="Play", exact=True).wait_for()
    enter(page, 0, "0.6")
    page.get_by_text("Step 1 of 1 moves 1 module.").wait_for()
    scrub_back(page)


def test_pause_holds_the_picture(view, slide, slide_file, page):
    slide["steps"][1:] = [{"move": [{"modules": [1], "by": [x, 0, 0]}]} for x in (-1, 1)] * 250
    slide_file.write_text(json.dumps(slide))
    page.goto(view(slide_file))
    page.get_by_role("button", name="Play", exact=True).click()
    page.get_by_role("button", name="Pause").click()
    page.get_by_role("button", name="Play", exact=True).wait_for()
    held = field(page).input_value()
    time.sleep(1)
    assert float(held) < 500
    assert field(page).input_value() == held


def test_typing_the_step_that_is_shown_pauses_there(slide_file, page, monkeypatch):
    now_s = 0
    monkeypatch.setattr(_playback, "time", SimpleNamespace(monotonic=lambda: now_s))
    with serving("test", "") as server:
        playback = _playback.Playback(server, Film(Plan.load(slide_file), 1, load_spec()))
        page.goto(server.url)

        def shows(button):
            playback.tick()
            return page.get_by_role("button", name=button, exact=True).is_visible()

        page.get_by_role("button", name="Play", exact=True).click()
        until(lambda: shows("Pause"))
        now_s = 0.551
        playback.tick()
        until(lambda: field(page).input_value() == "0.55")
        enter(page, 0, "0.55")
        until(lambda: shows("Play"))


@pytest.mark.parametrize("drawn", [True, False])
def test_typing_the_time_that_it_has_reached_pauses_a_saved_page(cli, slide_file, page, drawn):
    saved = slide_file.with_suffix(".html")
    assert cli("view", slide_file, "-o", saved).status == 0
    # The player's clock, and its timer of 120 Hz, go only when the test says.
    page.add_init_script("""{
        const every = setInterval;
        let nowMs = 0;
        Date.now = () => nowMs;
        setInterval = (step, ms) => {
            if (ms !== 1000 / 120) return every(step, ms);
            window.playTo = (atMs) => { nowMs = atMs; step(); };
        };
    }""")
    page.goto(saved.as_uri())
    page.wait_for_function("window.playTo !== undefined")
    if drawn:
        page.evaluate("playTo(800)")
        until(lambda: field(page).input_value() == "0.8")
    field(page).evaluate("""field => {
        field.select();
        field.focus();
        document.execCommand("insertText", false, "0.8");
        playTo(800);
        field.blur();
    }""")
    page.locator("[class*=player-play]").wait_for()
    assert field(page).input_value() == "0.8"


def test_a_saved_page_plays_with_no_network(cli, slide_file, tmp_path, page):
    assert cli("view", slide_file, "-o", "slide.html").status == 0
    asked = []
    page.context.set_offline(True)
    page.on("request", lambda request: asked.append(request.url))
    page.on("websocket", lambda socket: asked.append(socket.url))
    page.goto((tmp_path / "slide.html").as_uri())
    scrub_back(page)
    assert asked and {url.partition(":")[0] for url in asked} <= {"file", "blob", "data"}


def test_a_scenes_box_is_drawn(view, page):
    pytest.importorskip("mujoco", reason="the mujoco extra is not installed")
    scene = Path(__file__).parents[3] / "examples/scenes/box.xml"
    page.goto(view("--port", "sim://6x2x1", "--physics", "mujoco", "--scene", scene))

    def brown_pixels():
        red, green, blue = imread(io.BytesIO(page.screenshot()))[..., :3].transpose(2, 0, 1)
        return ((red > green + 0.08) & (green > blue + 0.12) & (blue > 0.15)).sum()

    until(lambda: brown_pixels() > 2000)


def test_losing_the_port_ends_it_with_one_line(view, serve):
    assert view("--port", serve()).startswith("http://127.0.0.1:")
    serve.processes[0].terminate()
    assert view.processes[0].wait(PATIENCE_S) == 1
    assert "unplugged" in view.processes[0].stderr.read().splitlines()[1]
