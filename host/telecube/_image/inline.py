"""Makes one list of statements of the tick's functions, and refuses what that could change.

The functions keep to a small part of Python, in which an expression has no effect of its own. So it
may be worked out twice, or its parts in another order, and the later rewrites rely on that.
"""

import ast
import copy
import itertools
from collections.abc import Collection, Iterator, Mapping
from typing import TypeVar

from telecube._image.liveness import Liveness

ARRAYS = ("s", "pins")  # every function of the tick calls them by these names

_Node = TypeVar("_Node", bound=ast.AST)
_OPERATORS = (ast.operator, ast.unaryop, ast.boolop, ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt,
              ast.GtE, ast.Load, ast.Store)  # fmt: skip


def nodes(tree: ast.AST, kind: type[_Node]) -> Iterator[_Node]:
    return (node for node in ast.walk(tree) if isinstance(node, kind))


def statements(source: str) -> list[ast.stmt]:
    return ast.parse(source).body


def name_in_source(variable: str) -> str:
    return variable.rpartition("_")[0]


class Inliner:
    """Each variable gets the number of its call after its name, so no two calls share one.

    `busiest` names some variables of some functions. Such a function's statements come wrapped in
    `with those, variables:`, which marks them for a later rewrite.
    """

    def __init__(
        self, functions: Mapping[str, ast.FunctionDef], busiest: Mapping[str, Collection[str]]
    ) -> None:
        self._functions, self._busiest = functions, busiest
        self._serials = itertools.count()

    def expand(self, call: ast.Call, callers: tuple[str, ...] = ()) -> list[ast.stmt]:
        name = ast.unparse(call.func)
        if name not in self._functions or name in callers:
            raise ValueError(f"{name} must be a viper function of the tick, and not call itself.")
        function = copy.deepcopy(self._functions[name])
        block = ast.Module(function.body[bool(ast.get_docstring(function)) :], [])
        parameters = _parameters(function)
        _check(block, name, parameters)
        if len(call.args) != len(parameters):
            raise ValueError(f"{name} takes {len(parameters)} arguments: {ast.unparse(call)}")

        suffix = f"_{next(self._serials)}"
        stored = {node.id for node in nodes(block, ast.Name) if isinstance(node.ctx, ast.Store)}
        names: dict[str, ast.expr] = {own: ast.Name(own + suffix, ast.Load()) for own in stored}
        start = []
        for parameter, argument in zip(parameters, call.args, strict=True):
            text = ast.unparse(argument)
            if (parameter in ARRAYS or text in ARRAYS) and text != parameter:
                raise ValueError(f"{name} must be given s and pins under those names.")
            # The caller's variable cannot change during the call, but a word of an array can.
            if parameter not in stored and isinstance(argument, ast.Name | ast.Constant):
                names[parameter] = argument
            else:
                names[parameter] = ast.Name(parameter + suffix, ast.Load())
                start += statements(f"{parameter}{suffix} = {text}")

        block = _Body(self, names, (*callers, name)).visit(block)
        body = start + _leave_by_break(block.body, name)
        if name not in self._busiest:
            return body
        if unknown := set(self._busiest[name]) - stored:
            raise ValueError(f"{name} sets no variable {min(unknown)} to keep in a register.")
        marks = [ast.withitem(names[variable]) for variable in self._busiest[name]]
        return [ast.With(marks, body)]


def _parameters(function: ast.FunctionDef) -> list[str]:
    names = [parameter.arg for parameter in function.args.args]
    plain = ", ".join(f"{name}: {'ptr32' if name in ARRAYS else 'int'}" for name in names)
    if ast.unparse(function.args) != plain:
        raise ValueError(f"{function.name} must be declared as {function.name}({plain}).")
    return names


def _check(block: ast.Module, name: str, parameters: list[str]) -> None:
    fit: set[ast.AST] = {block}  # what its parent has vouched for
    for node in ast.walk(block):
        match node:
            case _ if node in fit or isinstance(node, _OPERATORS):
                pass
            case ast.Expr(ast.Call(ast.Name() as function, arguments, []) as call):
                fit |= {call, function, *(a for a in arguments if isinstance(a, ast.Name))}
            case ast.Subscript(ast.Name("s" | "pins") as array):
                fit.add(array)
            case ast.Return(None | ast.Constant(None)):
                fit |= set(ast.iter_child_nodes(node))
            case ast.Name(variable) if variable not in ARRAYS:
                pass
            case ast.Assign() | ast.AugAssign() | ast.If() | ast.While(orelse=[]):
                pass
            case ast.Break() | ast.Continue() | ast.Pass() | ast.Constant(int()):
                pass
            case ast.BinOp() | ast.UnaryOp() | ast.BoolOp() | ast.IfExp() | ast.Compare(ops=[_]):
                pass
            case _:
                text = ast.unparse(node).partition("\n")[0] or type(node).__name__
                raise ValueError(f"{name} uses `{text}`, which the tick's rewriter cannot follow.")
    if unset := Liveness(block.body).at_start - set(parameters):
        raise ValueError(f"{name} may read {min(unset)} before it sets it.")


class _Body(ast.NodeTransformer):
    """Renames a function's variables, expands its calls, and leaves one target to an assignment."""

    def __init__(
        self, inliner: Inliner, names: Mapping[str, ast.expr], callers: tuple[str, ...]
    ) -> None:
        self._inliner, self._names, self._callers = inliner, names, callers

    def visit_Name(self, node: ast.Name) -> ast.expr:
        new = copy.copy(self._names.get(node.id, node))
        return ast.Name(new.id, node.ctx) if isinstance(new, ast.Name) else new

    def visit_Expr(self, node: ast.Expr) -> list[ast.stmt]:
        assert isinstance(node.value, ast.Call)
        call = ast.Call(node.value.func, [*map(self.visit, node.value.args)], [])
        return self._inliner.expand(call, self._callers)

    def visit_AugAssign(self, node: ast.AugAssign) -> list[ast.stmt]:
        self.generic_visit(node)
        value = ast.BinOp(node.target, node.op, node.value)
        return statements(f"{ast.unparse(node.target)} = {ast.unparse(value)}")

    def visit_Assign(self, node: ast.Assign) -> list[ast.stmt]:
        self.generic_visit(node)
        targets, value = [*map(ast.unparse, node.targets)], ast.unparse(node.value)
        lines = []
        if len(targets) > 1 and not isinstance(node.value, ast.Name | ast.Constant):
            lines, value = [f"chained = {value}"], "chained"
        return statements("\n".join([*lines, *(f"{target} = {value}" for target in targets)]))


def _leave_by_break(body: list[ast.stmt], name: str) -> list[ast.stmt]:
    """Statements that return early become a loop that runs once."""
    body = body[:-1] if body and isinstance(body[-1], ast.Return) else body
    block = ast.Module(body, [])
    if not any(nodes(block, ast.Return)):
        return body or [ast.Pass()]
    if any(any(nodes(loop, ast.Return)) for loop in nodes(block, ast.While)):
        raise ValueError(f"{name} must not return from within a loop.")

    class Breaks(ast.NodeTransformer):
        def visit_Return(self, node: ast.Return) -> ast.AST:
            return ast.Break()

    return [ast.While(ast.Constant(True), [*Breaks().visit(block).body, ast.Break()], [])]
