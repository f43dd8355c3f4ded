"""Finds arguments that take a viper function, and those that it calls, through every branch.

A branch is one outcome of one condition: each part of an `and` or `or` counts by itself. The search
starts from real arguments. For an outcome that they miss, it takes some that came to the
condition, and changes the words from which that was worked out. It knows nothing of their meaning.
"""

import ast
import inspect
import itertools
import operator
import random
import textwrap
from array import array
from typing import NamedTuple

_COMPARISONS = {
    "Lt": operator.lt, "LtE": operator.le, "Gt": operator.gt, "GtE": operator.ge,
    "Eq": operator.eq, "NotEq": operator.ne,
}  # fmt: skip
_MOST_CONDITIONS = 5000  # in one call, beyond which a loop counts as endless
_MOST_ROUNDS = 200  # of the search. A round costs only for the branches that are still missed
_MOST_TAKERS = 12  # cases kept for each branch
_TIE = "a tie"  # an outcome that tells < from <=. It is looked for, but not every test can have it


class Undefined(Exception):
    """CPython and a 32-bit core need not agree: a value overflows, or an index is out of range."""


class Visit(NamedTuple):
    """How a call came to a condition."""

    gap: int  # between the two sides
    words: frozenset | None  # if traced: the (argument, index) of each word that went into them


class _Traced(int):
    """A number that knows the words from which it was worked out."""

    def __new__(cls, value, words):
        number = super().__new__(cls, value)
        number.words = words
        return number


def _words(*numbers):
    return frozenset().union(*(getattr(number, "words", ()) for number in numbers))


def _tracing(method):
    return lambda *numbers: _Traced(method(*numbers), _words(*numbers))


for _name in ("add", "sub", "mul", "floordiv", "mod", "lshift", "rshift", "and", "or", "xor"):
    for _method in (f"__{_name}__", f"__r{_name}__"):
        setattr(_Traced, _method, _tracing(getattr(int, _method)))
_Traced.__neg__ = _tracing(int.__neg__)


class _TracedArray(dict):
    def __init__(self, words, place):
        self._words, self._place = words, place

    def __getitem__(self, index):
        """A word counts among its own sources also once it has been written."""
        value = self.get(index, self._words[index])
        return _Traced(value, _words(value) | {(self._place, index)})


def _traced(value, place):
    if isinstance(value, array):
        return _TracedArray(value, place)
    return _Traced(value, frozenset({(place, None)}))


def copied(arguments):
    return tuple(value[:] if isinstance(value, array) else value for value in arguments)


class Probe(ast.NodeTransformer):
    """A copy of a function that notes its conditions, and checks its arithmetic."""

    def __init__(self, function, fixed=()):
        self._fixed = fixed
        self.conditions = []  # each one's place and text
        self._copies = {}
        self._function = self._copy(function)

    def run(self, arguments, traced=False):
        """The visit with the least gap, for each (condition, outcome) of this call."""
        self._visits, self._left, self._traced = {}, _MOST_CONDITIONS, traced
        own = [*map(_traced, arguments, itertools.count())] if traced else copied(arguments)
        self._places = {id(value): place for place, value in enumerate(own)}
        try:
            self._function(*own)
        except (ArithmeticError, IndexError) as error:
            raise Undefined(error) from None
        return self._visits

    def _copy(self, function):
        if function not in self._copies:
            lines, first = inspect.getsourcelines(function)
            tree = ast.increment_lineno(ast.parse(textwrap.dedent("".join(lines))), first - 1)
            tree.body[0].decorator_list = []
            self._module = function.__module__
            called = {node.func.id for node in ast.walk(tree) if isinstance(node, ast.Call)}
            tree = ast.fix_missing_locations(self.visit(tree))
            scope = function.__globals__ | {
                name: getattr(self, name) for name in ("_test", "fits", "_shift", "_at")
            }
            scope |= {name: self._copy(scope[name]) for name in sorted(called) if name in scope}
            exec(compile(tree, inspect.getfile(function), "exec"), scope)
            self._copies[function] = scope[function.__name__]
        return self._copies[function]

    def _condition(self, node):
        match node:
            case ast.Constant():
                return node
            case ast.BoolOp(op, values):
                return ast.BoolOp(op, [*map(self._condition, values)])
            case ast.UnaryOp(ast.Not() as op, operand):
                return ast.UnaryOp(op, self._condition(operand))
            case ast.Compare(left, [op], [right]):
                kind = type(op).__name__
            case left:
                kind, right = "NotEq", ast.Constant(0)
        self.conditions.append(f"{self._module}:{node.lineno}: {ast.unparse(node)}")
        number = ast.Constant(len(self.conditions) - 1)
        return _call("_test", number, ast.Constant(kind), self.visit(left), self.visit(right))

    def visit_If(self, node):
        test, node.test = self._condition(node.test), ast.Constant(None)
        self.generic_visit(node).test = test
        return node

    visit_While = visit_IfExp = visit_If
    visit_Compare = visit_BoolOp = _condition

    def visit_BinOp(self, node):
        if all(part.id.isupper() for part in ast.walk(node) if isinstance(part, ast.Name)):
            return node  # the compiler works out constants, with no limit to their size
        self.generic_visit(node)
        if isinstance(node.op, ast.LShift | ast.RShift):
            node.right = _call("_shift", node.right)
        return _call("fits", node)

    def visit_AugAssign(self, node):
        value = ast.BinOp(ast.parse(ast.unparse(node.target)).body[0].value, node.op, node.value)
        return self.visit(ast.Assign([node.target], value))

    def visit_Subscript(self, node):
        reads = ast.Constant(isinstance(node.ctx, ast.Load))
        node.slice = _call("_at", node.value, self.visit(node.slice), reads)
        return node

    def _test(self, number, kind, left, right):
        self._left -= 1
        if not self._left:
            raise Undefined("an endless loop")
        outcome, gap = _COMPARISONS[kind](left, right), abs(int(left) - int(right))
        if (number, outcome) not in self._visits or gap < self._visits[number, outcome].gap:
            words = _words(left, right) if self._traced else None
            self._visits[number, outcome] = visit = Visit(gap, words)
            if not gap:
                self._visits[number, _TIE] = visit
        return outcome

    def _at(self, words, index, reads):
        if index < 0:
            raise Undefined("a negative index")
        if not reads and (self._places[id(words)], index) in self._fixed:
            raise Undefined("a write to a fixed word")
        return index

    @staticmethod
    def fits(value):
        if not -0x8000_0000 <= value <= 0x7FFF_FFFF:
            raise Undefined("an overflow")
        return value

    @staticmethod
    def _shift(count):
        if not 0 <= count < 32:
            raise Undefined("a shift beyond the word")
        return count


def _call(name, *arguments):
    return ast.Call(ast.Name(name, ast.Load()), list(arguments), [])


def missed(function, cases):
    """The branches that none of the cases takes."""
    probe = Probe(function)
    taken = {key for arguments in cases for key in probe.run(arguments)}
    return [
        f"{text} is never {outcome}"
        for number, text in enumerate(probe.conditions)
        for outcome in (True, False)
        if (number, outcome) not in taken
    ]


def search(function, real_cases, fixed=(), seed=0):
    """The cases, real or changed, that were among the first to take some branch.

    `fixed` has the (argument, index) of each word that must keep its value.
    """
    return _Search(function, fixed, seed).run(real_cases)


class _Search:
    def __init__(self, function, fixed, seed):
        self._probe, self._fixed, self._rng = Probe(function, fixed), fixed, random.Random(seed)
        self._found = []
        self._takers = {}  # by branch, the cases that take it

    def run(self, real_cases):
        for arguments in real_cases:
            self._note(arguments, self._probe.run(arguments))
        for _ in range(_MOST_ROUNDS):
            for number, outcome in list(self._takers):
                if outcome != _TIE:
                    self._pursue((number, not outcome), (number, outcome))
        for number, outcome in 2 * list(self._takers):
            self._pursue((number, _TIE), (number, outcome))
        return self._found

    def _note(self, arguments, visits):
        if any(len(self._takers.get(branch, ())) < _MOST_TAKERS for branch in visits):
            self._found.append(arguments)
        for branch in visits:
            takers = self._takers.setdefault(branch, [])
            if len(takers) < _MOST_TAKERS:
                takers.append(arguments)
            elif self._rng.random() < 0.1:
                takers[self._rng.randrange(_MOST_TAKERS)] = arguments

    def _pursue(self, goal, near):
        """Starts from a case that takes the branch `near`, and narrows the gap there."""
        if goal in self._takers:
            return
        arguments = self._rng.choice(self._takers[near])
        before = self._probe.run(arguments, traced=True)
        for _ in range(8):
            # Now and then a condition close by, which may have chosen the value that is tested.
            order = list(before)
            at = order.index(near)
            branch = self._rng.choice([near] * 25 + order[max(0, at - 10) : at + 5])
            changed, after = self._change(arguments, before[branch])
            if goal in self._takers:
                return
            if near in after and after[near].gap < before[near].gap:
                arguments, before = changed, self._probe.run(changed, traced=True)
            elif goal[1] != _TIE and (turns := [new for new in after if new not in before][:4]):
                # The change led off another way. A second change may lead back.
                after = self._probe.run(changed, traced=True)
                for _ in range(4):
                    self._change(changed, after[self._rng.choice(turns)])

    def _change(self, arguments, visit):
        """Tries a new value in one of the visit's words. Returns the case and its visits."""
        rng, arguments = self._rng, list(copied(arguments))
        if not (words := sorted(visit.words.difference(self._fixed))):
            return arguments, {}
        place, index = rng.choice(words)
        holder, index = (arguments, place) if index is None else (arguments[place], index)
        old, gap = holder[index], visit.gap + rng.randrange(2)
        scaled = gap << 12 >> rng.randrange(25)
        step = rng.choice((gap, gap, gap, scaled, scaled, 1 << rng.randrange(24), old, old // 2))
        try:
            holder[index] = Probe.fits(old + rng.choice((step, -step)))
            visits = self._probe.run(arguments)
        except (Undefined, OverflowError):
            return arguments, {}
        self._note(tuple(arguments), visits)
        return tuple(arguments), visits
