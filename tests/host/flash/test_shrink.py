"""The rewrites that spare the heap must change nothing but names."""

import ast
import re
import types
from collections import Counter

from telecube._image import bundle
from telecube._image.build import ENTRY
from telecube._image.lean import lean
from telecube._image.locate import find
from telecube._image.shrink import shrink

PACKAGE, MODULE = "telecube_firmware/__init__.py", "telecube_firmware/a.py"


def functions(code):
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield inner
            yield from functions(inner)


def by_place(source):
    """A line may hold two comprehensions, which have one name."""
    found, seen = {}, Counter()
    for function in functions(compile(source, "", "exec")):
        place = function.co_qualname, function.co_firstlineno
        found[*place, seen[place]] = function
        seen[place] += 1
    return found


def test_each_function_of_the_firmware_keeps_its_code_and_its_lines():
    before = bundle.sources(ENTRY)
    after, renamed = shrink(before, ENTRY), 0
    for path, source in before.items():
        old = by_place(source)
        for place, function in by_place(after[path]).items():
            was = old.pop(place)
            if function.co_argcount and not (was.co_cellvars or was.co_freevars):  # they are sorted
                assert (function.co_code, function.co_names) == (was.co_code, was.co_names)
                renamed += function.co_varnames != was.co_varnames
        for gone in old.values():
            name = gone.co_qualname.partition(".")[0]
            unused = not any(re.search(rf"\b{name}\(", text) for text in after.values())
            assert unused or gone.co_names == ("NotImplementedError",)
    assert renamed > 100


def test_an_attribute_that_is_named_in_a_string_keeps_its_name():
    def names(source, kind, field):
        return {getattr(n, field) for n in ast.walk(ast.parse(source)) if isinstance(n, kind)}

    module = "telecube_firmware.motion.direct"
    source = find(module)[1].read_text("utf-8")
    before, after = (names(text, ast.Attribute, "attr") for text in (source, lean(module)))
    in_strings = before & names(source, ast.Constant, "value")
    assert any(name.startswith("_") for name in in_strings) and in_strings <= after
    assert before - after, "other private names are still shortened"


def test_keywords_closures_and_names_that_are_bound_again_still_work():
    source = """
def scale(value, by, error=None):
    label = "größe" and value
    twice = lambda value: value * by
    try:
        raise ValueError(label)
    except ValueError as error:
        return twice(error.args[0] + value), "arm.stroke_mm"
result = scale(2, by=5)
"""
    small = shrink({PACKAGE: "", MODULE: source}, "telecube_firmware.a")
    exec(small[MODULE], names := {})
    assert names["result"] == (20, "arm.stroke_mm")
    assert "value" not in small[MODULE]
    assert "arm.stroke_mm" in small["telecube_strings.py"]
