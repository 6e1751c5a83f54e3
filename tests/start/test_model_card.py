"""Downloading the neural model from the start window, with a stand-in for the hub."""

import sys

import pytest
from PyQt6.QtWidgets import QApplication

from speller.language import downloads
from speller.start.choices import Choices
from speller.start.window import StartWindow
from tests import helpers
from tests.hub import NAME, serving, tiny_model

PART = 100_000  # bytes of the weights


@pytest.fixture
def hub(data_folder, monkeypatch):
    """Its tiny model is the recommended one."""
    monkeypatch.setattr(downloads, "CATALOGUE", (tiny_model(),))
    monkeypatch.setattr(downloads, "RECOMMENDED", NAME)
    monkeypatch.setitem(downloads.ALIASES, "neural", NAME)
    with serving(monkeypatch) as server:
        yield server


@pytest.fixture
def window(qt_app, hub, tmp_path):
    window = StartWindow(Choices(protocol="free", folder=str(tmp_path)))
    window.show()
    yield window
    window.close()


def until(condition):
    return helpers.until(lambda: QApplication.processEvents() or condition())


def test_it_names_the_model_in_use_and_downloads_nothing_unasked(window, hub, monkeypatch):
    card = window.model
    until(lambda: card.in_use.text() == "Free spelling uses the built-in trigram.")
    window.protocol.task.setCurrentIndex(1)  # copying, which needs no model
    assert "trigram" in card.in_use.text()
    assert (card.facts.text(), card.button.isVisible(), card.bar.isVisible()) == ("0 MB, licence mit", True, False)
    window.show_busy()
    window.show_outcome("The session has ended.", True)
    assert (card.button.text(), hub.requests) == ("Download", [])
    monkeypatch.setitem(sys.modules, "onnx", None)
    card.button.click()
    assert (card.button.text(), "pip install" in window.outcome.text()) == ("Download", True)


@pytest.mark.long
def test_a_download_can_fail_be_cancelled_wait_for_a_session_and_finish(window, hub):
    card = window.model
    hub.status = 503
    card.button.click()
    until(card.bar.isHidden)
    assert ("error 503" in window.outcome.text(), card.button.text()) == (True, "Download")

    hub.status, hub.cuts = None, [PART, 0]
    hub.go_on.clear()
    card.button.click()
    until(lambda: card.bar.value() > card.bar.maximum() / 5)
    assert (card.button.text(), "error" in window.outcome.text()) == ("Cancel", False)
    card.button.click()
    assert (card.button.text(), card.bar.isVisible(), downloads.installed(NAME)) == ("Download", False, None)

    card.button.click()
    until(lambda: len(hub.starts()) == 2)
    window.show_busy()
    with downloads.changing_models():  # which a download that still ran would refuse
        pass
    window.show_outcome("The session has ended.", True)
    until(card.button.isHidden)
    assert downloads.installed(NAME)
    assert hub.starts()[-1] > 0
    assert (card.name.text(), "is installed" in window.outcome.text()) == ("Installed: Tiny", True)
    assert "trigram" not in card.in_use.text()
