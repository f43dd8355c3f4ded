import ast
from pathlib import Path

import pytest

import telecube_firmware
from telecube.programs.rules import source as _source
from telecube.programs.rules.source import prepare

AWKWARD = '''
"""A docstring
# that is no comment."""
out = ["é # nor this"]  # but this is
def f(n, g=lambda: lambda x: x + 1): "doc"; return g()(n)
def h():
    def inner(): pass
    try: out.append("é"); out.append([y for y in[1,2]if y])
    finally: pass
class A:
    def m(self):
        if(self): return 1
class B(A):
    def m(self): return super().m() + 1
for a in 1, 2: out.append(f(a))
n = 3
while(n := n - 1): out.append({k: v for k, v in (
    (1, 2),  # a comment
    (3, n))})
else: h()
def gen():
    for x in (yield 1) or "ab": yield x
out += list(gen()), B().m(), f"{[i for i in range(2)]}"
out.append([z for z in [w for w in "ab"]])
'''


def test_counting_steps_changes_no_result(rule_file):
    name, text = prepare(rule_file(AWKWARD)).encoded().decode().split("\n", 1)
    plain, counted = {}, {"_step_": lambda: True, "_each_": iter}
    exec(AWKWARD, plain)
    exec(text, counted)
    assert name == "mine.py" and counted["out"] == plain["out"]
    assert "but this" not in text and "docstring" not in text


class Uncount(ast.NodeTransformer):
    def visit_Expr(self, node):
        text = ast.unparse(node)
        return (
            None if text == "_step_()" or _source._is_docstring(node) else self.generic_visit(node)
        )

    def visit_BoolOp(self, node):
        self.generic_visit(node)
        return node.values[1] if ast.unparse(node.values[0]) == "_step_()" else node

    def visit_Call(self, node):
        self.generic_visit(node)
        return node.args[0] if ast.unparse(node.func) == "_each_" else node


def test_real_code_keeps_its_meaning_and_its_line_numbers():
    def shape(text):
        tree = Uncount().visit(ast.parse(text))
        return ast.dump(tree), [n.lineno for n in ast.walk(tree) if isinstance(n, ast.stmt)]

    paths = sorted(Path(telecube_firmware.__file__).parent.glob("programs/*.py"))
    assert paths
    for path in paths:
        source = path.read_text("utf-8")
        counted = _source._insert(source, _source._insertions(ast.parse(source)))
        assert shape(_source._without_comments(counted)) == shape(source), path


@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        ("x = 1\ndef (", "line 2: SyntaxError"),
        ("await cube.home()", 'Put it in "async def main'),
        ("import time", "line 1: a rule cannot import time. Use await cube.sleep"),
        ("from machine import Pin", "cannot import machine"),
        ("\n\nx = 1\ninput()", "line 2: a rule cannot use input"),
        ("match 1:\n  case 1: pass", "line 1: MicroPython cannot read this"),
        ("# nothing", "the rule is empty"),
        ("[[0, 0, 0], [1, 0, 0]]", "not a rule"),
        ('{"format": "telecube-plan/1", "steps": []}', "not a rule: it looks like a plan"),
        pytest.param("x = 1\n" * 2700, "the limit is 16,000", id="long"),
        pytest.param("if 1:\n" + " x = 1\n" * 900, "line 1: this statement.*6,000", id="one piece"),
        ("x = " + "[" * 50 + "]" * 50, "nested over 40 deep"),
        ("x = " + "-" * 50000 + "1", "nested over 40 deep"),
        ("x = 1\0", "not a Python source file"),
    ],
    ids=lambda text: text[:24],
)
def test_a_mistake_is_one_line(source, complaint, rule_file):
    with pytest.raises(ValueError, match=complaint) as error:
        prepare(rule_file(source))
    assert "\n" not in str(error.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_windows_reads_like_a_clean_one(encoding, rule_file):
    path = rule_file("while 'é':\n    print('°')\n")
    clean = prepare(path)
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    assert prepare(path) == clean
