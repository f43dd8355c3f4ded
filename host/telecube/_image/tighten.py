"""Rewrites the tick for the chip, where viper optimises nothing and a call costs 5 µs.

The tick's source stays plain, with one meaning on every runtime. Each rewrite changes no result on
a 32-bit machine, or else raises ValueError. `_REWRITES` lists them, each with its gain.
"""

import ast
import collections
import re
from collections.abc import Collection, Mapping
from typing import TypeGuard

from telecube._image.inline import Inliner, name_in_source, nodes, statements
from telecube._image.liveness import Liveness

_FOLDER = "telecube_firmware/tick/"
_MAIN = _FOLDER + "main.py"
_MIRRORED: dict[type, type] = {ast.Lt: ast.Gt, ast.Gt: ast.Lt, ast.LtE: ast.GtE, ast.GtE: ast.LtE}
# By function: the variables that take turns in the register of `s`.
_BUSIEST = {
    "count_edges": ("changed",),
    "advance_paths": ("pace",),
    "drive_arms": ("surprise", "error", "volts"),
}


def tighten(
    sources: Mapping[str, str], busiest: Mapping[str, Collection[str]] = _BUSIEST
) -> dict[str, str]:
    """The bundle with its tick as one function, and without the modules that this replaces."""
    trees = {path: ast.parse(text) for path, text in sources.items() if path.startswith(_FOLDER)}
    modules = {path: tree for path, tree in trees.items() if any(map(_is_viper, tree.body))}
    kept = {path: text for path, text in sources.items() if path not in modules}
    for gone in (path[:-3].replace("/", ".") for path in modules if path != _MAIN):
        if users := [path for path, text in kept.items() if f"from {gone} import" in text]:
            raise ValueError(f"{users[0]} imports from {gone}, which only the tick may do.")
    call = ast.parse("tick(s, pins)", mode="eval").body
    assert isinstance(call, ast.Call)
    block = ast.Module(Inliner(_functions(modules), busiest).expand(call), [])
    for rewrite in _REWRITES:
        rewrite(block).visit(block)

    # Viper keeps only a function's first two variables in registers.
    (tick,) = statements("@micropython.viper\ndef tick(s: ptr32, hot: ptr32): pins = hot")
    assert isinstance(tick, ast.FunctionDef)
    tick.body += block.body
    return kept | {_MAIN: ast.unparse(ast.fix_missing_locations(tick))}


def _is_viper(node: ast.AST) -> TypeGuard[ast.FunctionDef]:
    return [*map(ast.unparse, getattr(node, "decorator_list", []))] == ["micropython.viper"]


def _functions(modules: Mapping[str, ast.Module]) -> dict[str, ast.FunctionDef]:
    """By name. Nothing else in these modules reaches the chip, so they may hold nothing else."""
    functions = {}
    for path, tree in modules.items():
        for node in tree.body[bool(ast.get_docstring(tree)) :]:
            if _is_viper(node) and node.name not in functions:
                functions[node.name] = node
            elif not isinstance(node, ast.ImportFrom) or any(a.asname for a in node.names):
                raise ValueError(
                    f"{path}, line {node.lineno}: a module of the tick may hold only whole numbers,"
                    " imports without `as`, and viper functions that each have a name of their own."
                )
    return functions


class _Rewrite(ast.NodeTransformer):
    def __init__(self, block: ast.Module) -> None:
        """Is shown all the statements before it visits them."""


class _NoSignExtension(_Rewrite):
    """`x << w >> w` becomes `x`, since `w` is the word WORD_SHIFT, which is 0 on the chip."""

    def __init__(self, block: ast.Module) -> None:
        loads = {ast.unparse(n.value) for n in nodes(block, ast.Assign) if self._is_w(n.targets[0])}
        if len(loads) > 1 or not all(re.fullmatch(r"s\[\d+\]", load) for load in loads):
            raise ValueError(f"w may be set only to s[WORD_SHIFT], but is set to {sorted(loads)}.")

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        return ast.Pass() if self._is_w(node.targets[0]) else self.generic_visit(node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        match node:
            case ast.BinOp(ast.BinOp(value, ast.LShift(), up), ast.RShift(), down):
                if self._is_w(up) and self._is_w(down):
                    return self.visit(value)
        return self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if self._is_w(node):
            raise ValueError("w may be used only in `x << w >> w`, or be passed on as w.")
        return node

    @staticmethod
    def _is_w(node: ast.expr) -> bool:
        return isinstance(node, ast.Name) and name_in_source(node.id) == "w"


class _Pointers(_Rewrite):
    """`s[a + 7]` becomes `a_at[7]`, with a pointer that is set wherever `a` is."""

    def __init__(self, block: ast.Module) -> None:
        uses = collections.Counter(at[0] for n in nodes(block, ast.Subscript) if (at := _place(n)))
        self._indices = {name for name, count in uses.items() if count > 2}  # else it costs more
        uses.update(name for n in nodes(block, ast.Assign) if (name := _stepped(n)))
        reads = (n.id for n in nodes(block, ast.Name) if isinstance(n.ctx, ast.Load))
        self._still_needed = collections.Counter(reads) - uses

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        if (place := _place(node)) and place[0] in self._indices:
            pointer = ast.Name(f"{place[0]}_at", ast.Load())
            return ast.Subscript(pointer, ast.Constant(place[1]), node.ctx)
        return self.generic_visit(node)

    def visit_Assign(self, node: ast.Assign) -> list[ast.stmt]:
        name, stepped = ast.unparse(node.targets[0]), _stepped(node)
        self.generic_visit(node)
        if name not in self._indices:
            return [node]
        kept: list[ast.stmt] = [node] if name in self._still_needed else []
        if stepped:
            assert isinstance(node.value, ast.BinOp)
            base, words = f"{name}_at", ast.unparse(node.value.right)
        else:
            base, words = "s", name if kept else ast.unparse(node.value)
        return kept + statements(f"{name}_at = ptr32(int({base}) + (({words}) << 2))")


def _place(node: ast.Subscript) -> tuple[str, int] | None:
    """The variable and the offset in `s[variable]` or `s[variable + offset]`."""
    match node:
        case ast.Subscript(ast.Name("s"), ast.Name(name)):
            return name, 0
        case ast.Subscript(
            ast.Name("s"), ast.BinOp(ast.Name(name), ast.Add(), ast.Constant(int(offset)))
        ):
            return name, offset
    return None


def _stepped(node: ast.Assign) -> str | None:
    """The variable in `variable = variable + amount`, if the amount does not depend on it."""
    match node:
        case ast.Assign([ast.Name(name)], ast.BinOp(ast.Name(same), ast.Add(), amount)):
            if name == same and all(part.id != name for part in nodes(amount, ast.Name)):
                return name
    return None


class _PointersInRegister(_Rewrite):
    """The most used pointers share the register `hot`, as long as no two are live at once."""

    def __init__(self, block: ast.Module) -> None:
        uses = collections.Counter(n.id for n in nodes(block, ast.Name) if n.id.endswith("_at"))
        liveness = Liveness(block.body)
        self._chosen: set[str] = set()
        for pointer, _ in uses.most_common():
            if not liveness.clash({pointer, *self._chosen}):
                self._chosen.add(pointer)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return ast.Name("hot", node.ctx) if node.id in self._chosen else node


class _BusiestInRegister(_Rewrite):
    """A function's busiest variables take turns in the register of `s`, which waits in `state`.

    Viper's casts cost nothing, so a whole number can live in a pointer's variable.
    """

    _names: Collection[str] = ()

    def visit_With(self, node: ast.With) -> list[ast.stmt]:
        names = [ast.unparse(item.context_expr) for item in node.items]
        if self._names:
            raise ValueError(
                "A function with busiest variables must not call another that has any."
            )
        if clash := Liveness(node.body).clash(names):
            one, other = map(name_in_source, clash)
            raise ValueError(
                f"{one} is set while {other} is still needed, so they cannot share a register."
                " Reorder the statements, or take one of them out of _BUSIEST."
            )
        self._names = names
        block = self.visit(ast.Module(node.body, []))
        self._names = ()
        return [*statements("state = s"), *block.body, *statements("s = state")]

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if node.id in self._names:
            return ast.parse("int(s)", mode="eval").body
        return ast.Name("state", node.ctx) if self._names and node.id == "s" else node

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        if ast.unparse(node.targets[0]) not in self._names:
            return self.generic_visit(node)
        return statements(f"s = ptr32({ast.unparse(self.visit(node.value))})")[0]


class _ZeroTests(_Rewrite):
    """Tests for equality become tests for zero, and tests of sign become shifts."""

    def visit_If(self, node: ast.If | ast.While) -> ast.AST:
        node.test = self._test(node.test)
        return self.generic_visit(node)

    visit_While = visit_If

    def _test(self, test: ast.expr) -> ast.expr:
        """An expression with the same truth, but not the same value."""
        match test:
            case ast.BoolOp(op, values):
                return ast.BoolOp(op, [self._test(value) for value in values])
            case ast.Compare(left, [ast.Eq() | ast.NotEq() as op], [right]):
                gap = left if ast.unparse(right) == "0" else ast.BinOp(left, ast.Sub(), right)
                return ast.UnaryOp(ast.Not(), gap) if isinstance(op, ast.Eq) else gap
            case ast.Compare(left, [ast.Lt()], [ast.Constant(0)]):
                return ast.BinOp(left, ast.RShift(), ast.Constant(31))
        return test


class _LongerFirst(_Rewrite):
    """The longer operand comes first, so that the other need not wait on the stack."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        commutes = isinstance(node.op, ast.Add | ast.Mult | ast.BitAnd | ast.BitOr | ast.BitXor)
        if commutes and self._waits(node.left, node.right):
            node.left, node.right = node.right, node.left
        return node

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        self.generic_visit(node)
        (op,), (right,) = node.ops, node.comparators
        if type(op) in _MIRRORED and self._waits(node.left, right):
            return ast.Compare(right, [_MIRRORED[type(op)]()], [node.left])
        return node

    @staticmethod
    def _waits(left: ast.expr, right: ast.expr) -> bool:
        """A value that is only loaded would be stored again while the other is worked out."""
        worked_out = isinstance(right, ast.BinOp) and any(nodes(right, ast.Name))
        return worked_out and isinstance(left, ast.Name | ast.Subscript)


# In order. Beside each: how many more instructions the longest tick takes without it, as
# benchmarks/rewrites.py counts them.
_REWRITES: tuple[type[_Rewrite], ...] = (
    _NoSignExtension,  # 12 %
    _Pointers,  # 54 %
    _PointersInRegister,  # 7.9 %
    _BusiestInRegister,  # 2.6 %
    _ZeroTests,  # 1.7 %
    _LongerFirst,  # 1.7 %
)
