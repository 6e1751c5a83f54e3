import pytest
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication

from speller.panel.window import Panel
from tests.panel.fonts import font  # noqa: F401


@pytest.fixture(scope="session")
def qt_app(screen):
    return QApplication.instance() or QApplication(["speller"])


@pytest.fixture
def sent():
    """The commands that the panel has sent."""
    return []


@pytest.fixture
def panel(qt_app, sent):
    window = Panel(sent.append)
    window.show()
    assert QTest.qWaitForWindowExposed(window)
    yield window
    window.close()
