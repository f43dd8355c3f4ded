"""What `run` and `plan` tell a reader who gave no --json, for each way that they can end."""

from pathlib import Path

import pytest

from telecube.reconfigure import Move, NoPlan, Outcome, Plan, Step, make_plan

PUSH = Plan(((0, 0, 0), (1, 0, 0)), ((0, 1),), (Step(move=(Move((1,), (1, 0, 0)),)),))


@pytest.fixture
def ending(cli, monkeypatch):
    """Runs the command on a run that ends so, beside a journal. Real runs are tested elsewhere."""
    PUSH.save("plan.json")
    Path("telecube-journal.json").touch()

    def run(end, *args):
        def run_plan(*args, **options):
            if isinstance(end, BaseException):
                raise end
            return end

        monkeypatch.setattr("telecube.reconfigure.run_plan", run_plan)
        return cli("run", "plan.json", *args)

    return run


def test_one_of_a_thing_is_not_a_plural(cli, ending):
    assert "goal: 1 step and 1 move, in 1 min 1 s" in ending(Outcome(True, 1, 1, 61)).out
    missed = ending(Outcome(False, 2, 3, 5), "--resume")
    assert missed.status == 1 and "not reach the goal: 2 steps and 3 moves. The" in missed.out
    Path("one.toml").write_text("[arm]\nforce_limit_n = 15\n")
    assert "Imported 1 setting." in cli("config", "import", "one.toml", "-p", "sim://").out


@pytest.mark.parametrize(("port", "lasts"), [("board", True), ("sim://", False)])
def test_resume_is_advised_only_for_a_robot_that_lasts(ending, port, lasts):
    stopped = ending(KeyboardInterrupt(), "-p", port)
    assert (stopped.status, "--resume" in stopped.err) == (130, lasts)

    with pytest.raises(NoPlan) as refusal:
        make_plan("4x1x1", "2x2x1")
    refusal.value.nearest = PUSH
    done = ending(refusal.value, "-p", port, "--replan", "--nearest", "near.json")
    assert (done.status, "--resume" in done.err) == (1, lasts)
    assert Plan.load("near.json").steps == PUSH.steps and "Nothing moves" not in done.err
    assert done.out.startswith("The nearest shape") and "#.#" in done.out


def test_a_nearest_plan_that_moves_nothing_says_so(cli):
    done = cli("plan", "2x2x1", "--from", "4x1x1", "--nearest", "near.json")
    assert done.status == 1 and done.err.endswith("Nothing moves in it.\n")
