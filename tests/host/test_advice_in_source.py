"""Reads the host's source for messages that would tell a Python caller to use the shell."""

import ast
import re
from pathlib import Path

import telecube

HOST = Path(telecube.__file__).parent
SHELL = re.compile(r"(?<![\w.])telecube [a-z]+|(?<![\w-])--[a-z]")
ONLY_COMMANDS_USE = ("cli/", "_bench/", "view/", "sim/serving.py", "_wording.py")
# These name another terminal's command, which no call replaces.
OF_ANOTHER_PROGRAM = (
    'was stopped by "telecube stop"',
    '"telecube stop" cannot reach the robot',
    'if "telecube sim" has ended',
)
STARTS_AN_EXAMPLE = "telecube calc "  # in that command's own help


def python_reads(node):
    """The pieces of text under this node, less docstrings and what `either` and `step` keep for
    other readers."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node
    elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("either", "step"):
        yield from python_reads(node.args[0])
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            yield from python_reads(child)


def shell_advice(source):
    return [
        (text.lineno, text.value)
        for text in python_reads(ast.parse(source))
        if SHELL.search(text.value)
        and text.value != STARTS_AN_EXAMPLE
        and not any(words in text.value for words in OF_ANOTHER_PROGRAM)
    ]


def test_the_search_tells_shell_advice_from_advice_for_each_reader():
    assert shell_advice("raise Error(f'{name} is off. Run \"telecube home\".')")
    assert shell_advice("hint = 'Use --force.'")
    assert not shell_advice("hint = either('force=True', '--force')")


def test_no_message_tells_a_python_caller_to_type_a_command():
    files = {path.relative_to(HOST).as_posix(): path for path in HOST.rglob("*.py")}
    found = [
        (name, *advice)
        for name, path in files.items()
        if not name.startswith(ONLY_COMMANDS_USE)
        for advice in shell_advice(path.read_text(encoding="utf-8"))
    ]
    assert len(files) > 100 and found == []
