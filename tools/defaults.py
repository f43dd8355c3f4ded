"""The firmware's default settings: those that suit the default spec."""

from telecube._model.loop.defaults import settings_for
from telecube._model.spec import load_spec


def source() -> str:
    rows = "".join(f'    "{key}": {value},\n' for key, value in settings_for(load_spec()).items())
    note = "Made from the default spec by `make generate`. Do not edit."
    return f'"""{note}"""\n\nDEFAULTS = {{\n{rows}}}\n'
