"""Planning and building with no browser: acts go to a desk, and frames come back."""

import html
import re
from contextlib import nullcontext
from dataclasses import replace
from unittest.mock import Mock

import pytest

from telecube._model.spec import load_spec
from telecube.reconfigure import NoPlan, Plan, check_plan, make_plan
from telecube.reconfigure.plan import end_of, from_document
from telecube.shapes import load_shape
from telecube.view import _builds, _markup, _operator, page
from telecube.view._drawing import Drawing
from telecube.view._planning import Planner
from telecube.view._screens.desks import RobotDesk
from telecube.view._screens.screen import Act, Frame
from telecube.view.film import Film

twelve = pytest.mark.telecube("3x2x2")
pair = pytest.mark.telecube("2x1x1")
FOOT = [(x, 0, 0) for x in range(6)] + [(0, 0, 1)]


class User:
    def __init__(self, operator, until):
        self.operator, self._until = operator, until
        self.drawing = Drawing(operator.cells or [(0, 0, 0)], operator.spec)
        self.desk = RobotDesk(operator, self.drawing, Planner(self.drawing, operator.spec))

    def frame(self):
        self.desk.tend()
        self.desk.draw(frame := Frame())
        return frame

    def text(self):
        frame = self.frame()
        return html.unescape(re.sub("<.*?>", " ", " ".join([frame.news, *frame.shows.values()])))

    def act(self, name, value=""):
        """As it is now, to be done later."""
        return Act(name, value, self.frame().subject, self.operator.stops)

    def do(self, name, value=""):
        return self.desk.act(self.act(name, value))

    def sees(self, words):
        self._until(lambda: words in self.text())

    def has(self, flag):
        self._until(lambda: flag in self.frame().flags)

    def sees_it_end(self, words):
        self._until(lambda: self.operator.failure or not self.operator.building)
        assert words in self.operator.build.outcome and words in self.text()

    def plan(self, goal):
        self.do("screen", "design")
        self.drawing.start_from(goal)
        self.has("may-plan")
        self.do("plan")
        self.has("play")

    def build(self, how="run"):
        self.do("ask", how)
        self.do("answer", "yes")


@pytest.fixture
def user(operating, until):
    with operating() as operator:
        yield User(operator, until)


@pair
def test_an_act_that_a_stop_or_a_selection_has_overtaken_moves_nothing(user, clock, powered):
    user.sees("Home the arms first.")
    before_stop = user.act("home", "all")
    user.operator.stop()
    user.desk.act(before_stop)
    for_the_first = user.act("home", "all")
    user.do("next-module", "1")
    with pytest.raises(ValueError, match="Another module"):
        user.desk.act(for_the_first)
    clock.hold_after(0.3)
    assert not powered()
    clock.hold_at(powered, lambda: user.do("home", "all"))


@pair
def test_a_module_that_a_scan_has_lost_is_no_longer_selected(sim, user, clock):
    user.do("module", "1,0,0")
    for_the_lost = user.act("home", "all")
    clock.hold_after(0)
    sim.inject("ir_blocked", face="east")
    sim.run(2)
    user.do("scan")
    clock.release()
    user.sees("Module 0,0,0")
    with pytest.raises(ValueError, match="Another module"):
        user.desk.act(for_the_lost)


@pytest.mark.slow
@twelve
def test_a_refusal_shows_the_joint_that_fails(user):
    user.drawing.start_from(FOOT + [(x, 0, 2) for x in range(5)])
    user.do("plan")
    user.sees("The goal cannot stand: the joint between")
    assert user.frame().picture.ringed and "design" in user.frame().flags


@pytest.mark.slow
@pytest.mark.telecube("3x3x1")
def test_a_refusal_shows_the_nearest_shape(user):
    """A flat robot cannot raise a module, but it can take the goal's outline."""
    user.plan([*load_shape("2x4x1"), (0, 0, 1)])
    assert "1 of its 9 modules out of place, and this is the plan for that" in user.text()
    shown = {(round(x / 64), round(y / 64)) for x, y, _ in user.frame().picture.centres_mm}
    outlines = ({(x + dx, y + dy) for dx in range(2) for dy in range(4)} for x, y in shown)
    assert any(outline < shown for outline in outlines)
    user.do("ask", "run")
    assert "Build the nearest shape" in user.text()


@pytest.mark.slow
@twelve
def test_only_the_plan_that_was_asked_about_is_built(user, stairs, tmp_path):
    user.plan(load_shape("2x2x2"))
    assert "may-build" not in user.frame().flags
    with pytest.raises(ValueError, match="starts from a slab"):
        user.do("ask", "run")
    user.plan(stairs)
    (tmp_path / "plan.json").write_text(user.do("save-plan").text)
    assert load_shape(check_plan(Plan.load(tmp_path / "plan.json")).end) == stairs
    user.do("answer", "yes")  # with no question
    user.do("ask", "run")
    yes = user.act("answer", "yes")
    user.operator.stop()
    user.desk.act(yes)
    assert not user.operator.build and "asking" not in user.frame().flags
    user.drawing.add((0, 0, 3), block=False)
    assert "has-plan" not in user.frame().flags
    user.drawing.undo()
    assert "has-plan" in user.frame().flags


@pytest.mark.slow
@twelve
def test_a_build_goes_on_after_a_fault_and_in_a_later_page(
    sim, operating, clock, powered, true_cells, stairs, until, monkeypatch, tmp_path
):
    monkeypatch.setattr(_operator.tempfile, "TemporaryDirectory", lambda: nullcontext(tmp_path))
    with operating() as operator:
        user = User(operator, until)
        user.plan(stairs)
        clock.hold_at(
            lambda: operator.build and "2 of 5: mov" in operator.build.progress, user.build
        )
        jams = [
            sim.inject("jam", face, at)
            for at in load_shape("3x2x2")
            for face in ["up", "down", "east", "west", "north", "south"]
        ]
        clock.release()
        user.has("halted")
        assert re.search('Stopped in step 2 of 5: .* stalled .* then press "Go on"', user.text())
        user.do("screen", "drive")
        with pytest.raises(ValueError, match="could spoil it"):
            user.do("home", "all")
        clock.hold_after(0)
        for jam in jams:
            jam.clear()
        user.do("screen", "build")
        clock.hold_at(
            lambda: "3 of 5" in operator.build.step and powered(), lambda: user.do("go-on")
        )
        operator.stop()
    assert not powered()
    with operating() as operator:
        user = User(operator, until)
        assert "Step 3 of 5: halted" in user.text() and "An earlier build" in user.text()
        user.do("go-on")
        user.sees_it_end("Reached the goal")
    assert true_cells() == stairs and not list(tmp_path.iterdir())


@pytest.mark.slow
@twelve
def test_a_dead_module_is_drawn_and_planned_round(sim, user, clock, true_cells, stairs):
    user.plan(stairs)
    clock.hold_at(lambda: (b := user.operator.build) and "1 of 5" in b.progress, user.build)
    sim.inject("dead", at=(0, 1, 0))
    clock.release()
    user.has("may-replan")
    assert 'ress "Replan" to plan round it.' in user.text()
    user.sees("The build has halted")
    lost = user._until(lambda: [seen.module.id for seen in user.operator.monitor.lost])
    for picture in (user.frame().picture, user.operator.build.picture(lost)):
        assert [tuple(each) for each in picture.body_colours].count(_markup.DEAD) == 1
    build, first = user.operator.build, user.operator.build.film.plan
    clock.hold_at(lambda: "replanned" in build.step, lambda: user.do("go-on", "replan"))
    assert build.film.plan != first and load_shape(end_of(build.film.plan)) == stairs
    assert f"Step 1 of {build.film.steps}, replanned" in user.text()
    clock.release()
    user.sees_it_end("It did without this: module 0,1,0")
    assert true_cells() == stairs


@pytest.mark.slow
@twelve
def test_with_no_way_round_a_dead_module_the_nearest_shape_is_shown_and_built(
    sim, user, clock, true_cells, stairs, until
):
    user.plan(stairs)
    clock.hold_at(lambda: (b := user.operator.build) and "1 of 5" in b.progress, user.build)
    sim.inject("dead", at=(1, 0, 1))
    clock.release()
    user.has("may-replan")
    user.do("go-on", "replan")
    user.sees_it_end("2 of its 12 modules out of place")
    assert user.operator.build.outcome.startswith("Module 1,0,1 does not answer.")
    assert "has the nearest shape already" in user.text() and "a way round" not in user.text()

    def black():
        picture = user.frame().picture
        return (picture.centres_mm // 64)[(picture.body_colours == _markup.DEAD).all(axis=1)]

    assert until(lambda: black().tolist()) == [[1, 0, 1]]
    shown = (user.frame().picture.centres_mm // 64).astype(int).tolist()
    user.do("go-on")
    user.sees_it_end("Reached the nearest shape")
    assert true_cells() == load_shape(shown) != stairs


@pytest.mark.parametrize(
    ("entries", "says"),
    [(slice(0), "nothing to go on with"), (slice(2), 'nearest shape, which "Go on" builds')],
)
def test_with_no_new_plan_going_on_is_offered_only_if_it_builds_something(
    user, slide, monkeypatch, entries, says
):
    whole = Film(from_document(slide), 1.0, load_spec())
    with pytest.raises(NoPlan) as refusal:
        make_plan("4x1x1", "2x2x1")
    refusal.value.nearest = replace(whole.plan, steps=whole.plan.steps[entries])
    monkeypatch.setattr(_builds, "run_plan", Mock(side_effect=refusal.value))
    user.operator.begin(user.operator.stops, _builds.Run(whole, user.operator.folder))
    user.do("screen", "build")
    user.sees_it_end("No plan exists")
    assert says in user.text() and 'Press "Go on"' not in user.text()
    assert ([128, 0, 94] in user.frame().picture.centres_mm.tolist()) == bool(entries.stop)


@pytest.mark.slow
@twelve
def test_a_build_that_no_page_watches_is_stopped_and_can_be_given_up(
    user, clock, powered, stairs, monkeypatch
):
    user.plan(stairs)
    clock.hold_at(powered, user.build)
    shown = page.RobotPage(user.operator)
    shown._watched_s = page.time.monotonic()
    monkeypatch.setattr(page, "UNWATCHED_S", -1)
    shown.tick()
    clock.hold_after(0.3)  # the stop follows an order for each module, which is still on its way
    assert not powered()
    clock.release()
    user.sees("no page was open")
    user.has("halted")
    user.build("give-up")
    user.has("may-plan")
    assert not list(user.operator.folder.iterdir())
    user.do("screen", "drive")
    clock.hold_at(powered, lambda: user.do("home", "all"))


@pytest.mark.slow
@pytest.mark.telecube("4x2x2")
def test_forming_stops_and_goes_on(sim, user, clock, powered, true_cells):
    assert "may-form" not in user.frame().flags
    user.drawing.start_from(load_shape("2x2x4"))
    user.has("may-form")
    clock.hold_at(
        lambda: sim.centre_mm((3, 0, 1))[2] + sim.centre_mm((0, 0, 1))[2] > 150 and powered(),
        lambda: user.build("form"),
    )
    user.operator.stop()
    clock.hold_after(0.2)
    for _ in range(10):
        assert not powered()
        clock.hold_after(0.3)
    clock.release()
    user.has("halted")
    assert "You stopped it." in user.text()
    user.do("go-on")
    user.sees_it_end("Formed: all 2 blocks")
    assert true_cells() == load_shape("2x2x4") and not sim.mishaps


@pytest.mark.slow
def test_losing_the_port_ends_it_with_one_line(view, serve, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    assert view("--port", serve()).startswith("http://127.0.0.1:")
    serve.processes[0].terminate()
    assert view.processes[0].wait(120) == 1
    assert "unplugged" in view.processes[0].stderr.read().splitlines()[1]
