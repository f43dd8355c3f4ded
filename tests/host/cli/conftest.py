import pytest

from telecube._connect import open_port


@pytest.fixture
def on_sim(cli, sim, monkeypatch):
    """The command line, with every connection going to `sim`, whose truth is then at hand."""
    monkeypatch.setattr("telecube._connect.open_port", lambda target: open_port(sim))
    return cli
