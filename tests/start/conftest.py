import pytest
from PyQt6.QtWidgets import QApplication


@pytest.fixture(scope="session")
def app(screen):
    return QApplication.instance() or QApplication(["speller"])
