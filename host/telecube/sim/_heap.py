"""Holds a rule on CPython to values that would fit a chip's heap.

One operation such as `10**10**9`, or a short loop that doubles a list, ends in a MemoryError on a
chip. Here it would take the whole computer's time or memory, and no count of steps would see it.
"""

import ast
import operator
import sys
from collections.abc import Callable, Sized
from types import CodeType
from typing import Any

_MOST_BYTES = 1 << 17
_OPERATORS = {ast.Pow: "pow", ast.LShift: "lshift", ast.Mult: "mul"}


def _need(size_bytes: float) -> None:
    if size_bytes > _MOST_BYTES:
        raise MemoryError("memory allocation failed")


def _fits(value: Any) -> Any:
    if type(value) in (int, str, bytes, bytearray):
        _need(sys.getsizeof(value))
    elif type(value) in (list, tuple, dict, set):
        _need(4 * len(value))
    return value


def _operate(name: str, left: Any, right: Any) -> Any:
    if isinstance(left, int) and isinstance(right, int):
        if name.endswith("pow"):
            _need((abs(left).bit_length() - 1) * max(0, right) // 8)
        elif name.endswith("lshift"):
            _need(right // 8)
    elif name.endswith("mul"):
        for items, times in ((left, right), (right, left)):
            if isinstance(items, Sized) and isinstance(times, int):
                _need(len(items) * times)
    return getattr(operator, name)(left, right)


def _call(name: str, like: ast.AST, *arguments: ast.expr) -> ast.expr:
    return ast.copy_location(ast.Call(ast.Name(name, ast.Load()), list(arguments), []), like)


class _Weigh(ast.NodeTransformer):
    def _read(self, node: ast.Name | ast.Attribute | ast.Subscript) -> ast.expr:
        self.generic_visit(node)
        return _call("_fits_", node, node) if isinstance(node.ctx, ast.Load) else node

    visit_Name = visit_Attribute = visit_Subscript = _read

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        name = _OPERATORS.get(type(node.op))
        return _call("_operate_", node, ast.Constant(name), node.left, node.right) if name else node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.stmt:
        self.generic_visit(node)
        name = _OPERATORS.get(type(node.op))
        if not name or not isinstance(node.target, ast.Name):
            return node
        before = _call("_fits_", node, ast.Name(node.target.id, ast.Load()))
        after = _call("_operate_", node, ast.Constant("i" + name), before, node.value)
        return ast.copy_location(ast.Assign([node.target], after), node)


def _pow(base: Any, exponent: Any, modulus: int | None = None) -> Any:
    return _operate("pow", base, exponent) if modulus is None else pow(base, exponent, modulus)


_SCOPE: dict[str, Callable[..., Any]] = {
    "_fits_": _fits,
    "_operate_": _operate,
    "pow": _pow,
    "iter": lambda items: iter(items),  # MicroPython lacks the endless form, with a sentinel
}


def compile_rule(source: bytes, name: str, scope: dict[str, Any]) -> CodeType:
    scope.update(_SCOPE)
    tree = ast.fix_missing_locations(_Weigh().visit(ast.parse(source, name)))
    return compile(tree, name, "exec", dont_inherit=True)
