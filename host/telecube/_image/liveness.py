"""Works out where a variable is live: where some path ahead reads it before setting it again."""

import ast
from collections.abc import Iterable

_Vars = frozenset[str]
_NONE: _Vars = frozenset()


class Liveness:
    """For statements whose assignments have no effect but on their targets."""

    def __init__(self, body: list[ast.stmt]) -> None:
        self._overlaps: set[tuple[str, str]] = set()
        self.at_start = self._before(body, _NONE, _NONE, _NONE)

    def clash(self, names: Iterable[str]) -> tuple[str, str] | None:
        """Two of these that cannot share a register: the first is set while the second is live."""
        names = sorted(names)
        pairs = ((one, other) for one in names for other in names if one != other)
        return next((pair for pair in pairs if pair in self._overlaps), None)

    def _before(self, body: list[ast.stmt], live: _Vars, out: _Vars, again: _Vars) -> _Vars:
        """`live` holds after the statements, `out` after a break and `again` after a continue."""
        for node in reversed(body):
            match node:
                case ast.If(test, yes, no):
                    ways = (self._before(way, live, out, again) for way in (yes, no))
                    live = _read(test).union(*ways)
                case ast.While(test, inside):
                    endless = isinstance(test, ast.Constant) and test.value
                    top = _read(test) | (_NONE if endless else live)
                    while not (found := self._before(inside, top, live, top)) <= top:
                        top |= found
                    live = top
                case ast.With(_, inside):
                    live = self._before(inside, live, out, again)
                case ast.Break():
                    live = out
                case ast.Continue():
                    live = again
                case ast.Return():
                    live = _NONE
                case ast.Assign(targets, value):
                    for target in reversed(targets):
                        if isinstance(target, ast.Name):
                            self._overlaps |= {(target.id, other) for other in live}
                            live -= {target.id}
                        else:
                            live |= _read(target)
                    live |= _read(value)
                case ast.Expr(ast.Call(_, arguments)):
                    live = live.union(*map(_read, arguments))
                case _:
                    live |= _read(node)
        return live


def _read(tree: ast.AST) -> _Vars:
    return frozenset(node.id for node in ast.walk(tree) if isinstance(node, ast.Name))
