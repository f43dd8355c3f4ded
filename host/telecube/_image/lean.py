"""Takes out of a module what would cost a board heap or time and change no result.

MicroPython keeps every name in RAM, and folds constants only within a module, where viper needs
them. So numbers, single words and what follows from a message's declaration are written in where
they are used, what serves only the type checker goes, and private attributes get short names. Every
line keeps its number, so that a traceback from the board points at the right one.
"""

import ast
import functools
import runpy
import string
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

from telecube._image.locate import find
from telecube_shared.protocol import schema

Edit = tuple[ast.expr | ast.stmt, str]

_ARITHMETIC = (ast.Constant, ast.Name, ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop, ast.Load)
# A module that imports one of these declares words or messages, and is run to learn its constants.
_NOTATIONS = ("telecube_shared.words", schema.__name__)
_SHORT_NAMES = [f"_{letter}" for letter in string.ascii_letters]


@functools.cache
def _tree(module: str) -> ast.Module:
    found = find(module)
    return ast.parse(found[1].read_bytes() if found else "")


def _imported(tree: ast.Module) -> Iterator[tuple[str, str, str]]:
    """The name here, the module and the name there, of each import."""
    for node in _runs(tree):
        if isinstance(node, ast.ImportFrom):
            for alias in node.names:
                yield alias.asname or alias.name, f"{node.module}", alias.name


@functools.cache
def _constants(module: str) -> dict[str, Any]:
    """Those that it defines or imports."""
    tree, found = _tree(module), find(module)
    if found and any(other in _NOTATIONS for _, other, _ in _imported(tree)):
        names = runpy.run_path(str(found[1])).items()
        return {k: v for k, v in names if k.isupper() and not isinstance(v, tuple)}
    values = {
        here: _constants(other)[there]
        for here, other, there in _imported(tree)
        if there.isupper() and there in _constants(other)
    }
    for node in tree.body:
        match node:
            case ast.Assign([ast.Name(name)], ast.Constant(float() | str() as literal)):
                values |= {name: literal} if name.isupper() and " " not in f"{literal}" else {}
            case ast.Assign([ast.Name(name)], value) if name.isupper() and any(
                isinstance(_value(part, module, values), schema.Layout) for part in ast.walk(value)
            ):
                known = {k: SimpleNamespace(**_constants(v)) for k, v in _modules(module).items()}
                values[name] = eval(ast.unparse(value), known | values)
            case ast.Assign([ast.Name(name)], value) if name.isupper():
                parts = list(ast.walk(value))
                if all(isinstance(part, _ARITHMETIC) for part in parts) and all(
                    type(values.get(part.id)) is int for part in parts if isinstance(part, ast.Name)
                ):
                    number = eval(ast.unparse(value), dict(values))
                    values |= {name: number} if type(number) is int else {}
    return values


def _runs(node: ast.AST) -> Iterator[ast.AST]:
    """As ast.walk, less what MicroPython never evaluates."""
    yield node
    for field, value in ast.iter_fields(node):
        skipped = field == "body" and for_types(node)
        if field not in ("annotation", "returns") and not skipped:
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST):
                    yield from _runs(child)


def for_types(node: ast.AST) -> bool:
    return isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"


@functools.cache
def _modules(module: str) -> dict[str, str]:
    """What each imported name would be as a module."""
    return {here: f"{other}.{there}" for here, other, there in _imported(_tree(module))}


def _value(node: ast.AST, module: str, values: dict[str, Any]) -> Any:
    """That of a constant, or of a part of a declared message. Otherwise None."""
    match node:
        case ast.Name(name, ast.Load()):
            return values.get(name)
        case ast.Attribute(ast.Name(base), name) if base in _modules(module) and name.isupper():
            return _constants(_modules(module)[base]).get(name)
        case ast.Attribute(base, name):
            owner = _value(base, module, values)
            return getattr(owner, name) if isinstance(owner, schema.Layout | schema.Added) else None
    return None


def _numbers(module: str) -> Iterator[Edit]:
    values, gone = _constants(module), _declarations(module)
    for node in _runs(_tree(module)):
        if isinstance(node, ast.expr) and (value := _value(node, module, values)) is not None:
            if callable(value) and node not in gone:
                raise ValueError(f"{module}: a board has no {ast.unparse(node)}. Use struct.")
            yield node, f"({value!r})"


@functools.cache
def _declarations(module: str) -> set[ast.AST]:
    """Every part of the statements that define its constants."""
    defining = (node for node in _tree(module).body if isinstance(node, ast.Assign))
    constants = (node for node in defining if ast.unparse(node.targets[0]) in _constants(module))
    return {part for node in constants for part in ast.walk(node)}


def _unneeded(module: str, written_in: list[Edit], keep_constants: bool) -> Iterator[Edit]:
    tree = _tree(module)
    gone = {part for node, _ in written_in for part in ast.walk(node)} | _declarations(module)
    used = {node.id for node in _runs(tree) if isinstance(node, ast.Name) and node not in gone}
    flags = [n for n in ast.walk(tree) if isinstance(n, ast.Name) and n.id == "TYPE_CHECKING"]
    plain = [n for n in tree.body if isinstance(n, ast.If) and for_types(n) and not n.orelse]
    for node in tree.body:
        match node:
            case ast.Assign([ast.Name("TYPE_CHECKING")]) | ast.If(ast.Name("TYPE_CHECKING")):
                if len(flags) == 1 + len(plain):  # else something that runs hangs on it
                    yield node, ""
            case ast.Assign([ast.Name(name)]) if name in _constants(module):
                yield node, f"{name} = {_constants(module)[name]!r}" if keep_constants else ""
    for inner in _runs(tree):
        if isinstance(inner, ast.ImportFrom) and find(f"{inner.module}"):
            kept = [alias for alias in inner.names if (alias.asname or alias.name) in used]
            nothing = "" if inner in tree.body else "pass"
            yield inner, ast.unparse(ast.ImportFrom(inner.module, kept, 0)) if kept else nothing


@functools.cache
def _short_names(module: str) -> dict[str, str]:
    """For private attributes. Modules share the names, but for those that their bases use."""
    tree = _tree(module)
    bases = {ast.unparse(b) for n in ast.walk(tree) if isinstance(n, ast.ClassDef) for b in n.bases}
    names: dict[str, str] = {}
    for here, other, _ in _imported(tree):
        if here in bases:
            names |= {f"{other}.{name}": short for name, short in _short_names(other).items()}
    stored, otherwise = [], set()
    for node in ast.walk(tree):
        match node:
            case ast.Attribute(ast.Name("self"), name, ast.Store()):
                stored.append(name)
            case ast.Attribute(ast.Name("self")):
                pass
            case ast.Attribute(_, name) | ast.FunctionDef(name) | ast.Name(name):
                otherwise.add(name)
            case ast.Constant(str(name)):  # `getattr` may look an attribute up by it
                otherwise.add(name)
    taken = {*names.values(), *stored, *otherwise}
    free = [short for short in _SHORT_NAMES if short not in taken]
    own = [n for n in dict.fromkeys(stored) if n[0] == "_" and n[-1] != "_" and n not in otherwise]
    return names | {name: free[index] for index, name in enumerate(own)}


def _renamed(module: str) -> Iterator[Edit]:
    """Short names for private attributes free 1,470 B of the emulated chip's heap."""
    names = _short_names(module)
    for node in ast.walk(_tree(module)):
        match node:
            case ast.Attribute(ast.Name("self"), name) if name in names:
                yield node, f"self.{names[name]}"


def lean(module: str, keep_constants: bool = False) -> str:
    found = find(module)
    assert found is not None
    lines = found[1].read_bytes().splitlines(keepends=True)
    starts = [0]
    for line in lines:
        starts.append(starts[-1] + len(line))
    edits = list(_numbers(module))
    edits += [*_unneeded(module, edits, keep_constants), *_renamed(module)]
    spans = []
    for node, text in edits:
        assert node.end_lineno and node.end_col_offset is not None
        first = starts[node.lineno - 1] + node.col_offset
        end = starts[node.end_lineno - 1] + node.end_col_offset
        spans.append((first, -end, text + "\n" * (node.end_lineno - node.lineno)))
    source, pieces, done = b"".join(lines), [], 0
    for first, end, text in sorted(spans):
        if first >= done:  # else it lies within one that has been replaced
            pieces += [source[done:first].decode(), text]
            done = -end
    return "".join(pieces) + source[done:].decode()
