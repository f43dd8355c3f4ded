import shlex

import pytest

from telecube.design.calculators.calculate import _read, split_words
from telecube.design.calculators.catalogue import calculators


@pytest.fixture(scope="session")
def examples():
    """Each calculator's own example, in SI."""
    found = {}
    for name, each in calculators().items():
        words = shlex.split(" ".join(each.example).partition("--")[0])
        pairs = split_words(each, words)
        found[name] = {key: _read(each.inputs[key], text) for key, text in pairs}
    return found
