"""Small random ticks, made to tempt the rewriter, and a way to run them before and after it."""

import random
import types
from array import array

from tests.packed import cortex

MAIN = "telecube_firmware/tick/main.py"
WORDS = 32
_HEAD = "@micropython.viper\ndef {}({}) -> object:"
# Few names, so that they meet, and among them some that the rewriter uses itself.
_NUMBERS = ("x", "y", "hot", "state", "x_1", "chained")
_INDICES = ("a", "a_at")  # each stays between 1 and 16


def source_of(**functions):
    """From each function's lines, the first of which holds its whole-number parameters."""
    lines = []
    for name, text in functions.items():
        numbers, *body = text.split("\n")
        parameters = ["s: ptr32", "pins: ptr32", *(f"{each}: int" for each in numbers.split())]
        lines += [_HEAD.format(name, ", ".join(parameters)), *(f"    {line}" for line in body)]
    return "\n".join(lines)


def run_source(source, s, pins):
    scope = {"micropython": types.SimpleNamespace(viper=lambda function: function), "ptr32": None}
    exec(source, scope)
    s, pins = array("i", s), array("i", pins)
    scope["tick"](s, pins)
    return s, pins


def load_packed(source):
    (code,) = cortex.viper_functions(cortex.compiled("M0", MAIN, source))
    return cortex.Cortex("M0", code)


class Generator:
    """Its programs always end, keep within their arrays and 32 bits, and leave s[0] at 0."""

    def __init__(self, seed):
        self._rng = rng = random.Random(seed)
        self._callees, functions, self.busiest = {}, {}, {}
        for name in "g", "f", "tick":
            parameters = rng.sample(_NUMBERS + _INDICES, 0 if name == "tick" else rng.randrange(3))
            self._numbers, self._indices, self._loops = ["1"], ["1"], 0
            lines = [" ".join(parameters), "w = s[0]"]
            for variable in dict.fromkeys([*parameters, *_INDICES, *rng.sample(_NUMBERS, 3)]):
                if variable not in parameters:
                    lines.append(f"{variable} = {self._value_for(variable)}")
                (self._indices if variable in _INDICES else self._numbers).append(variable)
            functions[name] = "\n".join(lines + self._block(rng.randrange(3, 8), 2, False))
            self._callees[name] = parameters
            if rng.random() < 0.3:
                own = self._numbers[1:] + self._indices[1:]
                self.busiest[name] = rng.sample(own, rng.choice((1, 2, 2)))
        self.source = source_of(**functions)

    def words(self):
        return [0, *(self._rng.randrange(-4, 5) for _ in range(WORDS - 1))]

    def _word(self):
        index, offset = self._rng.choice(self._indices), self._rng.randrange(1, 4)
        forms = f"s[{index}]", f"s[{index} + {offset}]", f"s[{offset}]", f"pins[{index}]"
        return self._rng.choices(forms, (2, 3, 1, 1))[0]

    def _number(self, depth=2):
        rng = self._rng
        if not depth or rng.random() < 0.3:
            plain = rng.choice(self._numbers + self._indices[-1:])
            return rng.choice((plain, plain, self._word(), f"({self._word()} << w >> w)"))
        left, right = self._number(depth - 1), self._number(depth - 1)
        if rng.random() < 0.1:
            return f"({left} if {self._test()} else {right})"
        return f"({left} {rng.choice('++-*&|^')} {right})"

    def _test(self):
        rng = self._rng
        sign = rng.choice(("<", "<=", ">", ">=", "==", "!="))
        test = f"{self._number(1)} {sign} {rng.choice(('0', self._number(1)))}"
        if rng.random() < 0.2:
            return f"{test} {rng.choice(('and', 'or', 'and not'))} {self._test()}"
        return test

    def _value_for(self, variable):
        if variable in _INDICES:
            return f"({self._number(1)} & 7) + 1"
        return f"({self._number()} & 15) - 8"

    def _block(self, count, depth, in_loop):
        return [line for _ in range(count) for line in self._statement(depth, in_loop)]

    def _statement(self, depth, in_loop):
        rng = self._rng
        number, index = rng.choice(self._numbers[1:]), rng.choice(self._indices[1:])

        def inside(loop):
            return [f"    {line}" for line in self._block(rng.randrange(1, 4), depth - 1, loop)]

        match rng.randrange(12 if depth else 9):
            case 0:
                variable = rng.choice((number, index))
                return [f"{variable} = {self._value_for(variable)}"]
            case 1:
                targets = rng.sample([number, index, self._word(), self._word()], 3)
                return [" = ".join([*targets, rng.choice((index, self._value_for(index)))])]
            case 2:
                step = rng.choice(("1", f"{index} & 3", f"{self._word()} & 3"))
                return [
                    f"{index} += {step}",
                    f"{self._word()} = 3",
                    f"if {index} > 8: {index} -= 3",
                ]
            case 3:
                return [f"{self._word()} {rng.choice('+-^')}= {self._number()} & 3"]
            case 4 | 5 if self._callees:
                name, parameters = rng.choice(list(self._callees.items()))
                arguments = [
                    rng.choice((index, "2", self._value_for(each)))
                    if each in _INDICES
                    else rng.choice((number, index, "3", self._word()))
                    for each in parameters
                ]
                return [f"{name}({', '.join(['s', 'pins', *arguments])})"]
            case 6:
                leave = rng.choice(("break", "continue")) if in_loop else "return None"
                return [f"if {self._test()}:", f"    {leave}"]
            case 9 | 10:
                return [f"if {self._test()}:", *inside(in_loop), "else:", *inside(in_loop)]
            case 11:
                self._loops += 1
                turn = f"turn{self._loops}"
                return [f"{turn} = 0", f"while {turn} != 3:", f"    {turn} += 1", *inside(True)]
        return [f"{self._word()} = {self._value_for(number)}"]
