import pytest
from PyQt6.QtWidgets import QApplication

from tests.panel.fonts import font  # noqa: F401


@pytest.fixture(scope="session")
def qt_app(screen):
    return QApplication.instance() or QApplication(["speller"])
