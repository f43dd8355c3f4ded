"""Messages that keep a cause apart from its advice, and word the advice for whoever reads it.

Each is a `str` with the wording for Python, so any exception can carry one:

    raise ValueError(explain("The run stopped.", "Check the power", then=CLEAR))

The command line, the console and the 3D page show `worded(error, reader)`. An f-string keeps
only the wording for Python, so use `+` or `join`, and add to an error's message with `amend`.
"""

from collections.abc import Sequence
from typing import Literal, TypeVar, get_args

Reader = Literal["python", "shell", "console", "page"]
_READERS: tuple[Reader, ...] = get_args(Reader)
E = TypeVar("E", bound=BaseException)


class Text(str):
    """Words that differ by reader."""

    by_reader: dict[Reader, str]

    def __add__(self, other: str) -> str:
        return join("", (self, other))

    def __radd__(self, other: str) -> str:
        return join("", (other, self))


class Explanation(Text):
    """An error's whole message. `explain` makes one, and says what the parts are."""

    where: str
    what: str
    remedy: str
    then: str

    @property
    def cause(self) -> str:
        return self.where + ": " + self.what if self.where else self.what

    def advice(self, reader: Reader) -> str:
        steps = ", then ".join(filter(None, (worded(s, reader) for s in (self.remedy, self.then))))
        return steps and f"{steps[0].upper()}{steps[1:]}."


def either(python: str, shell: str, console: str | None = None, page: str | None = None) -> str:
    """The same thing, as each reader would write it. The last two default to the shell's way."""
    text = Text(python)
    others = [shell if words is None else words for words in (console, page)]
    text.by_reader = dict(zip(_READERS, (python, shell, *others), strict=True))
    return text


def option(name: str, value: object = None) -> str:
    """A keyword argument in Python, and the flag of the same name elsewhere."""
    flag = "--" + name.replace("_", "-")
    if value is None:
        return either(name, flag)
    return either(f"{name}={value}", flag if value is True else f"{flag} {value}")


def worded(message: str | BaseException, reader: Reader) -> str:
    if isinstance(message, BaseException):
        message = explanation(message)
    return message.by_reader[reader] if isinstance(message, Text) else message


def join(separator: str, texts: Sequence[str]) -> str:
    """Like `str.join`, but it keeps each reader's wording."""
    return either(*(separator.join(worded(text, reader) for text in texts) for reader in _READERS))


def explain(what: str, remedy: str = "", then: str = "", where: str = "") -> Explanation:
    """`what` went wrong `where`, in whole sentences. The advice is two clauses: the `remedy` puts
    the cause right, and `then` is the next step, which a job may replace with its own."""
    parts = Explanation()
    parts.where, parts.what, parts.remedy, parts.then = where, what, remedy, then
    by_reader = {
        reader: " ".join(filter(None, (worded(parts.cause, reader), parts.advice(reader))))
        for reader in _READERS
    }
    whole = Explanation(by_reader["python"])
    vars(whole).update(vars(parts), by_reader=by_reader)
    return whole


def explanation(error: BaseException) -> Explanation:
    """The error's message in its parts. A plain message is all cause."""
    message = error.args[0] if len(error.args) == 1 else None
    if isinstance(message, Explanation):
        return message
    return explain(message if isinstance(message, Text) else str(error))


def amend(error: E, *, within: str = "", **parts: str) -> E:
    """Replaces some of the parts that `explain` takes, and returns the same error. `within` goes
    in front of it all, and says what was under way, such as "line 3"."""
    old = explanation(error)
    new = {"where": old.where, "what": old.what, "remedy": old.remedy, "then": old.then, **parts}
    new["where"] = ": ".join(filter(None, (within, new["where"])))
    error.args = (explain(**new),)
    return error


def step(call: str, command: str, typed: bool = False, button: str = "") -> str:
    """A clause that tells each reader to give this command. `call` is Python's way, if it has one.

    A console where it cannot be `typed`, or a page with no `button`, must first free the port.
    """
    shell = f'run "telecube {command}"'
    console = f'type "{command}"' if typed else f"quit and {shell}"
    page = f'press "{button}"' if button else f'end "telecube view" and {shell}'
    return either(f"call {call}" if call else shell, shell, console, page)


# Words that many errors share.
CLEAR = step("cube.clear()", "clear", typed=True, button="Clear faults")
HOME = step("cube.home()", "home", typed=True, button="Home")
STOP = step("cube.stop()", "stop", typed=True, button="Stop")
SCAN = step("cube.scan()", "scan", typed=True, button="Scan")
SELFTEST = step("", "selftest", typed=True)  # Python has no call for it
FLASH = step("telecube.flash.flash()", "flash")
UPDATE = step("telecube.programs.update(cube)", "update")
READ_RULES = step("telecube.programs.read_rules(cube)", "rule")
REPLAN = either("add replan=True", "add --replan", page='press "Replan"') + " to plan round it"
SEE_DESIGN = "see " + either("telecube.design.check_design(spec)", '"telecube design"')
LASTING_SIM = either("telecube.sim.Simulation", '"telecube sim"')
PLANNER = either("telecube.reconfigure.make_plan()", '"telecube plan"')
IMPORT_SPEC = step("cube.settings.import_spec(file)", "config import --spec FILE")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
