import pytest

from metahub_exact.prove import provers as _provers
from metahub_exact.schedule import scheduler as _scheduler


@pytest.fixture
def proofs_in_process(monkeypatch):
    """Starting a process for each of many small proofs would take most of the time."""
    for module in _provers, _scheduler:
        monkeypatch.setattr(module, "is_tiny", lambda task: True)
