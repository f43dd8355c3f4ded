"""Rewrites the tick for the chip, where viper optimises nothing and a call costs 5 µs.

The tick's source stays plain, with one meaning on every runtime. Seven rewrites, which change no
result, make one function of it:

- calls are replaced by the bodies of the functions;
- `x << w >> w` becomes `x`, since `w` is 0 on a 32-bit machine;
- `s[a + 7]` becomes `a_at[7]`, with a pointer that is set wherever `a` is, or in its place;
- the busiest variables of a function take turns in the register of `s`;
- `s[7] += x` becomes `s[7] = s[7] + x`, which viper makes in half the instructions;
- tests for equality become tests for zero, and tests of sign become shifts, to spare a detour;
- the longer operand of a sum or product comes first, so that the other need not wait on the stack.
"""

import ast
import collections
import copy
import itertools
from collections.abc import Iterator, Mapping
from typing import TypeGuard

_FOLDER = "telecube_firmware/tick/"
_MAIN = _FOLDER + "main.py"
_ARRAYS = ("s", "pins")  # every function of the tick calls them by these names
_MIRRORED: dict[type, type] = {ast.Lt: ast.Gt, ast.Gt: ast.Lt, ast.LtE: ast.GtE, ast.GtE: ast.LtE}
_IN_REGISTER = "hot"  # viper keeps only a function's first two variables in registers
# By function: variables for the register of `s`. Each must be done with before the next is set.
_BUSIEST = {"advance_paths": ("pace",), "drive_arms": ("surprise", "error", "volts")}


def tighten(sources: Mapping[str, str]) -> dict[str, str]:
    """The bundle with its tick as one function, and without what that leaves unused."""
    trees = {path: ast.parse(text) for path, text in sources.items() if path.startswith(_FOLDER)}
    modules = {path: tree for path, tree in trees.items() if any(map(_is_viper, tree.body))}
    functions = {
        node.name: node for tree in modules.values() for node in tree.body if _is_viper(node)
    }
    tick = ast.parse(f"@micropython.viper\ndef tick(s: ptr32, {_IN_REGISTER}: ptr32): pass")
    body = _Inliner(functions).body_of("tick", depth=0)
    tick.body[0].body = _statements(f"pins = {_IN_REGISTER}") + body  # type: ignore[attr-defined]

    result = {path: text for path, text in sources.items() if path not in modules}
    tick = _LongerFirst().visit(_ZeroTests().visit(tick))
    result[_MAIN] = ast.unparse(ast.fix_missing_locations(tick))
    return result


def _is_viper(node: ast.AST) -> TypeGuard[ast.FunctionDef]:
    decorators = getattr(node, "decorator_list", [])
    return "micropython.viper" in map(ast.unparse, decorators)


def _statements(source: str) -> list[ast.stmt]:
    return ast.parse(source).body


class _Inliner:
    def __init__(self, functions: Mapping[str, ast.FunctionDef]) -> None:
        self._functions = functions
        self._serials = itertools.count()

    def body_of(self, name: str, depth: int, args: list[ast.expr] | None = None) -> list[ast.stmt]:
        """A function's statements, with variables of their own."""
        function = copy.deepcopy(self._functions[name])
        function.body = function.body[1:] if ast.get_docstring(function) else function.body
        parameters = [parameter.arg for parameter in function.args.args]
        block = _NoSignExtension().visit(ast.Module(function.body, []))

        suffix = f"_{next(self._serials)}"
        stored = {n.id for n in _nodes(block, ast.Name) if isinstance(n.ctx, ast.Store)}
        for node in _nodes(block, ast.Name):
            if node.id in stored | set(parameters) and node.id not in _ARRAYS:
                node.id += suffix
        for parameter, arg in zip(parameters, args or [], strict=args is not None):
            if parameter in _ARRAYS and ast.unparse(arg) != parameter:
                raise ValueError(f"{name} must be given {parameter} under that name.")
            if parameter not in _ARRAYS:
                block.body[:0] = _statements(f"{parameter}{suffix} = {ast.unparse(arg)}")

        # The functions that `tick` calls run one after another, so they can share the register.
        block = _Pointers(block, with_register=depth == 1).visit(block)
        body = _leave_by_break(block.body, name)
        block = _Calls(self, depth).visit(ast.Module(body, []))
        if name not in _BUSIEST:
            return block.body
        body = _BorrowRegister({busy + suffix for busy in _BUSIEST[name]}).visit(block).body
        return [*_statements("state = s"), *body, *_statements("s = state")]


class _BorrowRegister(ast.NodeTransformer):
    """Viper's casts cost nothing, so a whole number can live in a pointer's variable."""

    def __init__(self, names: set[str]) -> None:
        self._names = names

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if node.id in self._names:
            return ast.parse("int(s)", mode="eval").body
        return ast.Name("state", node.ctx) if node.id == "s" else node

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        if ast.unparse(node.targets[0]) not in self._names:
            return self.generic_visit(node)
        return _statements(f"s = ptr32({ast.unparse(self.visit(node.value))})")[0]


class _Calls(ast.NodeTransformer):
    def __init__(self, inliner: _Inliner, depth: int) -> None:
        self._inliner, self._depth = inliner, depth

    def visit_Expr(self, node: ast.Expr) -> list[ast.stmt]:
        assert isinstance(node.value, ast.Call)
        return self._inliner.body_of(ast.unparse(node.value.func), self._depth + 1, node.value.args)


class _NoSignExtension(ast.NodeTransformer):
    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        return None if ast.unparse(node.targets[0]) == "w" else self.generic_visit(node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        shifts = isinstance(node.op, ast.LShift | ast.RShift)
        return node.left if shifts and ast.unparse(node.right) == "w" else node


class _Pointers(ast.NodeTransformer):
    def __init__(self, block: ast.AST, with_register: bool) -> None:
        places = (_place(node) for node in _nodes(block, ast.Subscript))
        uses = collections.Counter(place[0] for place in places if place)
        self._pointers = {name: f"{name}_at" for name, count in uses.items() if count > 2}
        if self._pointers and with_register:
            self._pointers[uses.most_common(1)[0][0]] = _IN_REGISTER
        reads = [n.id for n in _nodes(block, ast.Name) if isinstance(n.ctx, ast.Load)]
        self._only_places = {name for name in self._pointers if reads.count(name) == uses[name]}

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        place = _place(node)
        if place and place[0] in self._pointers:
            pointer = ast.Name(self._pointers[place[0]], ast.Load())
            return ast.Subscript(pointer, ast.Constant(place[1]), node.ctx)
        return self.generic_visit(node)

    def visit_Assign(self, node: ast.Assign) -> list[ast.stmt]:
        self.generic_visit(node)
        name = ast.unparse(node.targets[0])
        if name not in self._pointers:
            return [node]
        kept: list[ast.stmt] = [] if name in self._only_places else [node]
        words = name if kept else ast.unparse(node.value)
        return kept + _statements(f"{self._pointers[name]} = ptr32(int(s) + (({words}) << 2))")

    def visit_AugAssign(self, node: ast.AugAssign) -> list[ast.stmt]:
        self.generic_visit(node)
        name, value = ast.unparse(node.target), ast.unparse(node.value)
        if name not in self._pointers:
            return _statements(
                f"{name} = {ast.unparse(ast.BinOp(node.target, node.op, node.value))}"
            )
        if not isinstance(node.op, ast.Add):
            raise ValueError(f"{name} is a place in s, so it may only be set or added to.")
        pointer = self._pointers[name]
        kept: list[ast.stmt] = [] if name in self._only_places else [node]
        return kept + _statements(f"{pointer} = ptr32(int({pointer}) + (({value}) << 2))")


class _ZeroTests(ast.NodeTransformer):
    def visit_If(self, node: ast.If | ast.While) -> ast.AST:
        node.test = self._test(node.test)
        return self.generic_visit(node)

    visit_While = visit_If

    def _test(self, test: ast.expr) -> ast.expr:
        match test:
            case ast.BoolOp(op, values):
                return ast.BoolOp(op, [self._test(value) for value in values])
            case ast.Compare(left, [ast.Eq() | ast.NotEq() as op], [right]):
                gap = left if ast.unparse(right) == "0" else ast.BinOp(left, ast.Sub(), right)
                return ast.UnaryOp(ast.Not(), gap) if isinstance(op, ast.Eq) else gap
            case ast.Compare(left, [ast.Lt()], [ast.Constant(0)]):
                return ast.BinOp(left, ast.RShift(), ast.Constant(31))
        return test


class _LongerFirst(ast.NodeTransformer):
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
        worked_out = isinstance(right, ast.BinOp) and any(_nodes(right, ast.Name))
        return worked_out and isinstance(left, ast.Name | ast.Subscript)


def _nodes(tree: ast.AST, kind: type) -> Iterator:
    return (node for node in ast.walk(tree) if isinstance(node, kind))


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


def _leave_by_break(body: list[ast.stmt], name: str) -> list[ast.stmt]:
    """Statements that return early become a loop that runs once."""
    body = body[:-1] if isinstance(body[-1], ast.Return) else body
    block = ast.Module(body, [])
    if not any(_nodes(block, ast.Return)):
        return body
    if any(any(_nodes(loop, ast.Return)) for loop in _nodes(block, ast.While)):
        raise ValueError(f"{name} must not return from within a loop.")

    class Breaks(ast.NodeTransformer):
        def visit_Return(self, node: ast.Return) -> ast.AST:
            return ast.Break()

    return [ast.While(ast.Constant(True), [*Breaks().visit(block).body, ast.Break()], [])]
