"""Turns a rule's file into the text that modules run. Every line keeps its number.

Stock MicroPython cannot interrupt a loop, so a counting call is written into each loop and
function.

One long built-in operation has no steps. A board's tick then cuts the outputs, and its watchdog
restarts it after 2 s. The `micropython` runtime restarts after 10 s of wall time.
"""

import ast
import io
import os
import re
import subprocess
import tempfile
import tokenize
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import mpy_cross

from telecube._io.files import read_text
from telecube._io.kinds import expecting

MAX_FILE_BYTES = 100_000
MAX_RULE_BYTES = 16_000  # as sent
MAX_PART_BYTES = 6000  # a chip needs several times this to compile it
_PART_BYTES = 1200  # a larger rule is cut between statements, into parts of about this size
_TOGETHER = {"dock", "undock", "sit_down", "hop", "call", "tell", "until"}
_DEEPEST = 40  # of the syntax tree; a chip's compiler has little stack
_IMPORTS = ("binascii", "json", "math", "struct")
_INSTEAD = {
    "time": "Use await cube.sleep(seconds) and cube.time_s.",
    "utime": "Use await cube.sleep(seconds) and cube.time_s.",
    "asyncio": "Use await cube.sleep(seconds), and start a move without await to go on meanwhile.",
    "random": "Use cube.random().",
    "telecube": 'A rule is given its module, in "async def main(cube)".',
}
# These block, leave the firmware, or run code whose steps are not counted.
_BUILTINS = {"open", "input", "help", "breakpoint", "exit", "quit", "KeyboardInterrupt"}
_BUILTINS |= {"exec", "eval", "compile", "__import__"}
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)

Insertion = tuple[int, int, int, str]  # line, column in bytes, order among those there, text


class _Mistake(Exception):
    def __init__(self, line: int | None, text: str) -> None:
        self.line, self.text = line, text


class Prepared(NamedTuple):
    name: str
    parts: list[str]  # the source with steps counted and comments left out
    together: bool  # it uses calls or docking, which take several modules
    hops: bool  # it moves blocks

    def encoded(self) -> bytes:
        return (f"{self.name}\n" + "\0".join(self.parts)).encode()


def prepare(path: str | os.PathLike[str], source: str | None = None) -> Prepared:
    """The rule in this file, or else `source` under the file's name."""
    if source is None:
        with expecting(path, "a rule", "python"):
            return prepare(path, read_text(path, MAX_FILE_BYTES))
    try:
        tree = _parse(source)
        _check(tree)
        text = _without_comments(_insert(source, _insertions(tree)))
        _check_size(text, "the rule", MAX_RULE_BYTES, None)
        parts = _cut(text) if len(text.encode()) > MAX_PART_BYTES else [text]
        _check_on_micropython(text)
    except _Mistake as mistake:
        where = f"{path}, line {mistake.line}" if mistake.line else path
        raise ValueError(f"{where}: {mistake.text}") from None
    name = re.sub(r"[^\w.-]", "_", Path(path).name, flags=re.ASCII)[-40:]
    return Prepared(name, parts, _uses(tree, _TOGETHER), _uses(tree, {"hop"}))


def _check_size(text: str, what: str, most_bytes: int, line: int | None) -> None:
    if len(text.encode()) > most_bytes:
        size = f"{len(text.encode()):,} bytes without its comments"
        raise _Mistake(line, f"{what} is {size}, and the limit is {most_bytes:,}.")


def _cut(text: str) -> list[str]:
    lines, parts, done = [line + "\n" for line in text.split("\n")], [""], 0
    body = ast.parse(text).body
    for statement, after in zip(body, [*body[1:], None], strict=True):
        end = statement.end_lineno or 0
        if after is None or after.lineno > end:
            more, done = "".join(lines[done:end]), end
            _check_size(more, "this statement", MAX_PART_BYTES, statement.lineno)
            if len((parts[-1] + more).encode()) > _PART_BYTES:
                parts.append("")
            parts[-1] += more
    return parts


def _uses(tree: ast.Module, methods: set[str]) -> bool:
    """Whether the rule uses one of these methods on its cube, and not on an object of its own."""
    nodes = list(ast.walk(tree))
    functions = [n for n in nodes if isinstance(n, ast.FunctionDef | ast.AsyncFunctionDef)]
    cubes = {"cube", *(arg.arg for f in functions if f.name == "main" for arg in f.args.args)}
    own = {function.name for function in functions}
    uses = [n for n in nodes if isinstance(n, ast.Attribute) and n.attr in methods]
    own |= {use.attr for use in uses if isinstance(use.ctx, ast.Store)}
    return any(u.attr not in own or ast.unparse(u.value).rpartition(".")[2] in cubes for u in uses)


def _parse(source: str) -> ast.Module:
    if "\0" in source:
        raise _Mistake(None, "this is not a Python source file.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(source)
            compile(source, "rule", "exec", dont_inherit=True)  # which finds more than the parser
    except SyntaxError as error:
        hint = ' Put it in "async def main(cube)".' if "'await' outside" in error.msg else ""
        raise _Mistake(error.lineno, f"SyntaxError: {error.msg}.{hint}") from None
    except (RecursionError, MemoryError):
        raise _Mistake(None, f"the rule is nested over {_DEEPEST} deep.") from None
    if not tree.body:
        raise _Mistake(None, 'the rule is empty. Begin with "async def main(cube):".')
    if all(isinstance(s, ast.Expr) and isinstance(s.value, ast.Dict | ast.List) for s in tree.body):
        raise _Mistake(None, "this is data, and not a rule.")
    return tree


def _check(tree: ast.Module) -> None:
    level: list[ast.AST] = [tree]
    for _ in range(_DEEPEST):
        level = [child for node in level for child in ast.iter_child_nodes(node)]
    if level:
        raise _Mistake(getattr(level[0], "lineno", None), f"nested over {_DEEPEST} deep.")
    nodes = list(ast.walk(tree))
    own = {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    own |= {n.arg for n in nodes if isinstance(n, ast.arg)}
    own |= {n.name for n in nodes if isinstance(n, ast.FunctionDef | ast.AsyncFunctionDef)}
    for node in nodes:
        if isinstance(node, ast.Name) and node.id in _BUILTINS - own:
            raise _Mistake(node.lineno, f"a rule cannot use {node.id}.")
        if isinstance(node, ast.Import | ast.ImportFrom):
            names = [a.name for a in node.names] if isinstance(node, ast.Import) else [node.module]
            for name in names:
                if name not in _IMPORTS:
                    hint = _INSTEAD.get(name or "", f"It can import {', '.join(_IMPORTS)}.")
                    raise _Mistake(node.lineno, f"a rule cannot import {name or '.'}. {hint}")


def _insertions(node: ast.AST) -> Iterator[Insertion]:
    if isinstance(node, ast.While):
        yield from _around(node.test, " _step_() and (", ")")
    elif isinstance(node, ast.Lambda):
        yield from _around(node.body, " _step_() and (", ")")
    elif isinstance(node, ast.For) or (isinstance(node, ast.comprehension) and not node.is_async):
        yield from _around(node.iter, " _each_((", "))")
    elif isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.AsyncFor):
        yield from _first_step(node.body)
    # Before Python 3.12, places within an f-string are not reliable.
    if not isinstance(node, ast.JoinedStr):
        for child in ast.iter_child_nodes(node):
            yield from _insertions(child)


def _around(node: ast.expr, before: str, after: str) -> Iterator[Insertion]:
    assert node.end_lineno is not None and node.end_col_offset is not None
    yield node.lineno, node.col_offset, 1, before
    yield node.end_lineno, node.end_col_offset, 0, after


def _first_step(body: list[ast.stmt]) -> Iterator[Insertion]:
    """Counts a step as early in a block as can be done without a new line."""
    for statement in body:
        if isinstance(statement, ast.If):
            yield from _around(statement.test, " _step_() and (", ")")
        elif isinstance(statement, ast.With | ast.AsyncWith):
            yield from _around(statement.items[0].context_expr, " _step_() and (", ")")
        elif isinstance(statement, ast.Try | ast.TryStar | ast.AsyncFor):
            yield from _first_step(statement.body)
        elif isinstance(statement, _DEFINITIONS) or _is_docstring(statement):
            continue
        elif not isinstance(statement, ast.While | ast.For | ast.Match):  # loops count already
            yield statement.lineno, statement.col_offset, 0, "_step_(); "
        return


def _is_docstring(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _insert(source: str, insertions: Iterator[Insertion]) -> str:
    lines = [line.encode() for line in source.split("\n")]
    # Last first, so that columns stay valid. Where two meet, the outer one ends up in front.
    ordered = sorted(enumerate(insertions), key=lambda pair: (*pair[1][:3], pair[0]), reverse=True)
    for _, (row, column, _, text) in ordered:
        line = lines[row - 1]
        lines[row - 1] = line[:column] + text.encode() + line[column:]
    return b"\n".join(lines).decode()


def _without_comments(source: str) -> str:
    """Removes comments, and reduces each docstring to an empty string and blank lines."""
    lines = [line.encode() for line in source.split("\n")]
    for node in sorted(_docstrings(source), key=lambda n: (n.lineno, n.col_offset), reverse=True):
        first, last = node.lineno - 1, (node.end_lineno or 0) - 1
        kept = lines[first][: node.col_offset] + b'""' + lines[last][node.end_col_offset :]
        if first == last or not lines[last][node.end_col_offset :].strip():
            lines[first : last + 1] = [kept] + [b""] * (last - first)
    text = b"\n".join(lines).decode()
    rows = text.split("\n")
    for token in tokenize.generate_tokens(io.StringIO(text).readline):
        if token.type == tokenize.COMMENT:
            row, column = token.start
            rows[row - 1] = rows[row - 1][:column].rstrip()
    return "\n".join(rows).rstrip() + "\n"


def _docstrings(source: str) -> list[ast.stmt]:
    return [n for n in ast.walk(_parse(source)) if isinstance(n, ast.stmt) and _is_docstring(n)]


def _check_on_micropython(text: str) -> None:
    """Compiles with mpy-cross, so that syntax which only CPython has fails in a simulation too."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "rule.py")
        source.write_text(text, "utf-8")
        # mpy-cross folds constants, and only a small heap stops it from computing 10**10**10.
        with mpy_cross.run(
            "-X", "heapsize=200K", str(source), stderr=subprocess.PIPE, text=True
        ) as compiler:
            complaint = compiler.communicate()[1]
    if compiler.returncode:
        line = re.search(r'", line (\d+)', complaint)
        last = complaint.strip().rpartition("\n")[2]
        raise _Mistake(int(line[1]) if line else None, f"MicroPython cannot read this. {last}.")
