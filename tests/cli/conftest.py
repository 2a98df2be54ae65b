import pytest

from sinter_ppbf._tools.report import report


@pytest.fixture(autouse=True)
def one_format(monkeypatch):
    """Drawing is most of a report's time, so figures are saved once."""
    monkeypatch.setattr(report, "_FORMATS", ("svg",))


@pytest.fixture
def every_format(one_format, monkeypatch):
    monkeypatch.undo()
