import pytest
from matplotlib import pyplot

from netsim.studies.running import runner


@pytest.fixture
def executed(monkeypatch):
    """The trials that are really run, all of them in this process."""
    trials, execute = [], runner.execute
    monkeypatch.setattr(runner, "cores", lambda: 1)
    monkeypatch.setattr(runner, "execute", lambda trial, progress: trials.append(trial) or execute(trial, progress))
    return trials


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")
