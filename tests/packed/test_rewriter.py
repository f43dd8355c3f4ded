"""The tick's rewriter refuses a program, or the Arm code made from it does what the source does."""

from array import array

import pytest

from telecube._image.tighten import tighten
from tests.packed.programs import MAIN, WORDS, Generator, load_packed, run_source, source_of


def differs(source, busiest, cases):
    core = load_packed(tighten({MAIN: source}, busiest)[MAIN])
    for s, pins in cases:
        packed = array("i", s), array("i", pins)
        core.call(*packed)
        if packed != run_source(source, s, pins):
            return True
    return False


def miscompiled(seeds):
    """The first generated program that comes out wrong, if any, and how many were accepted."""
    accepted = 0
    for seed in seeds:
        program = Generator(seed)
        cases = [(program.words(), program.words()) for _ in range(8)]
        try:
            if differs(program.source, program.busiest, cases):
                return f"seed {seed}, with {program.busiest}:\n{program.source}", accepted
        except ValueError as error:
            assert "a register" in f"{error}" or "busiest variables" in f"{error}"
        else:
            accepted += 1
    return None, accepted


@pytest.mark.parametrize("seeds", [range(12), pytest.param(range(12, 80), marks=pytest.mark.slow)])
def test_a_generated_program_is_refused_or_gives_the_same_words(seeds):
    wrong, accepted = miscompiled(seeds)
    assert not wrong, wrong
    assert len(seeds) / 2 < accepted < len(seeds)


@pytest.mark.parametrize(
    "body",
    [
        "a = 2\na += a\ns[a] = s[a + 1] + s[a + 2] + a",
        "a = 1\nx = a = 5\ns[a] = s[a + 1] + s[a + 2] + x",
        "a = 1\ns[a] = a = s[a + 3]\ns[a + 1] = 7",
        "a = 9\na -= 2\ns[a] = s[a + 1] + s[a + 2]",
        "f(s, pins, s[3])",
        "k = 4\nf(s, pins, k)\npins[1] = k",
    ],
)
def test_an_index_or_argument_that_changes_keeps_its_meaning(body):
    source = source_of(tick=f"\n{body}", f="k\ns[3] = 0\npins[0] = k\nk += 1\npins[2] = k")
    assert not differs(source, {}, [(range(WORDS), range(WORDS))])


def test_variables_share_a_register_only_one_after_another():
    busiest = {"drive_arms": ("surprise", "error")}

    def source(body):
        return source_of(tick="\ndrive_arms(s, pins)", drive_arms=f"\n{body}")

    in_turn = "surprise = 5\nerror = surprise + 7\npins[0] = error"
    assert not differs(source(in_turn), busiest, [([0], [0])])
    for at_once in (
        "surprise = 5\nerror = 7\npins[0] = surprise + error",
        "surprise = 5\nwhile s[1]:\n s[1] -= surprise\n error = 7\n pins[0] = error",
    ):
        with pytest.raises(ValueError, match="error is set while surprise is still needed"):
            tighten({MAIN: source(at_once)}, busiest)


@pytest.mark.parametrize(
    ("call", "body", "cause"),
    [
        ("f(pins, s)", "s[0] = 1", "under those names"),
        ("f(s, pins, 1)", "s[0] = 1", "takes 2 arguments"),
        ("f(s, pins=pins)", "s[0] = 1", "cannot follow"),
        ("s[0] = f(s, pins)", "s[0] = 1", "uses `f.s, pins.`"),
        ("g(s, pins)", "s[0] = 1", "g must be a viper function"),
        ("f(s, pins)", "f(s, pins)", "not call itself"),
        ("f(s, pins)", "while s[0]: return", "within a loop"),
        ("f(s, pins)", "return 1", "uses `return 1`"),
        ("f(s, pins)", "while s[0]: s[0] = 0\nelse: s[1] = 0", "uses `while"),
        ("f(s, pins)", "for i in range(3): s[i] = 0", "uses `for"),
        ("f(s, pins)", "s[0] = (x := 1) + x", "uses `.x := 1.`"),
        ("f(s, pins)", "if 0 < s[0] < 3: s[0] = 0", "uses `0 <"),
        ("f(s, pins)", "s = pins", "uses `s`"),
        ("f(s, pins)", "x = s\nx[0] = 1", "uses `s`"),
        ("f(s, pins)", "s[0] = hot", "may read hot before"),
        ("f(s, pins)", "if s[0]: x = 1\ns[1] = x", "may read x before"),
        ("f(s, pins)", "w = 3\ns[1] = s[1] << w >> w", "w may be set only"),
        ("w = s[0]\nf(s, pins)", "w = s[5]\ns[1] = s[1] << w >> w", "w may be set only"),
        ("f(s, pins)", "w = s[0]\ns[1] = s[1] << w", "w may be used only"),
    ],
)
def test_what_cannot_be_shown_to_be_safe_is_refused(call, body, cause):
    with pytest.raises(ValueError, match=cause):
        tighten({MAIN: source_of(tick=f"\n{call}", f=f"\n{body}")}, {})


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (source_of(f="\ns[0] = 2"), "a name of their own"),
        ("def helper(): pass", "may hold only"),
        ("from elsewhere import g as f", "without `as`"),
    ],
)
def test_nothing_in_a_module_of_the_tick_is_lost_or_mistaken(more, cause):
    with pytest.raises(ValueError, match=cause):
        tighten({MAIN: source_of(tick="\nf(s, pins)", f="\ns[0] = 1") + f"\n{more}"}, {})


def test_the_main_loop_cannot_import_a_function_that_the_tick_has_absorbed():
    sources = {
        MAIN: source_of(tick="\nf(s, pins)"),
        "telecube_firmware/tick/part.py": source_of(f="\ns[0] = 1"),
        "telecube_firmware/app.py": "from telecube_firmware.tick.part import f",
    }
    with pytest.raises(ValueError, match=r"app\.py imports from"):
        tighten(sources, {})


def test_other_types_and_stale_names_are_refused():
    source = source_of(tick="\nf(s, pins, 1)", f="k\ns[0] = k")
    with pytest.raises(ValueError, match="must be declared as"):
        tighten({MAIN: source.replace("k: int", "k: uint")}, {})
    with pytest.raises(ValueError, match="sets no variable pace"):
        tighten({MAIN: source}, {"f": ("pace",)})
