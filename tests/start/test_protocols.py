"""The start window's choices for each kind of protocol."""

from dataclasses import replace

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor
from PyQt6.QtTest import QTest
from typer.main import get_command

from speller.app import launch
from speller.cli import commands
from speller.panel import theme
from speller.paradigm.loading import bundled, load_protocol
from speller.start import choices as choosing
from speller.start.model import Choices
from speller.start.start_window import COVERED, StartWindow
from speller.storage.folder import SessionFolder


@pytest.fixture
def window(app, tmp_path):
    made = StartWindow(Choices(folder=str(tmp_path)), bundled("protocol"), choosing.review)
    made.show()
    yield made
    made.close()


def launched(arguments, monkeypatch):
    """The protocol that the real command makes of these arguments."""
    protocols = []
    monkeypatch.setattr(launch, "_launch", lambda protocol, *_, **__: protocols.append(protocol))
    get_command(commands.app).main(arguments, standalone_mode=False)
    return protocols[0].model_copy(update={"seed": None})


def test_each_protocol_has_the_fields_and_the_picture_that_fit(window):
    form, pictures = window.protocol, []
    fields = {"language": form.language, "present": form.present, "task": form.task, "text": form.text}
    fields |= {"screen": window.form.screens, "flashing": window.form.flashing, "loudness": window.form.loudness}
    fields |= {"device": window.form.audio_device}
    for name, expected in {
        "auditory": "language task loudness device",
        "centre": "language task screen flashing",
        "rsvp": "language task screen flashing",
        "yesno": "language present screen flashing",
        "copy": "text screen flashing",
    }.items():
        form.choose(name)
        assert [field for field, widget in fields.items() if widget.isVisible()] == expected.split()
        assert form.picture.grab().toImage() not in pictures
        pictures.append(form.picture.grab().toImage())
    colours = {pictures[0].pixel(x, y) for x in range(0, pictures[0].width(), 3) for y in range(0, 200, 3)}
    assert QColor(theme.BLUE).rgb() in colours


def test_questions_can_be_heard_and_then_need_no_screen(window):
    window.protocol.choose("yesno")
    assert window.hint.text().endswith(COVERED)
    QTest.keyClick(window.protocol.present, Qt.Key.Key_Down)
    QTest.keyClick(window.protocol.language, Qt.Key.Key_Down)
    assert not window.form.screens.isVisible()
    QTest.keyClicks(window.form.audio_device, "USB ")
    arguments = choosing.run_arguments(window.choices(), "Amp")
    assert arguments[3:] == ["--layout=german", "--present=heard", "--stream=Amp", "--audio-device=USB", "--private"]
    assert choosing.demo_arguments(window.choices())[-1] == "--audio-device=USB"
    window.protocol.choose("copy")  # which has no use for these choices
    assert choosing.run_arguments(window.choices(), "Amp")[3:] == ["--stream=Amp", "--screen=0", "--fullscreen"]


def test_copying_needs_a_text(window):
    window.protocol.choose("auditory")
    QTest.keyClick(window.protocol.task, Qt.Key.Key_Down)
    assert "needs a text" in window.hint.text()
    QTest.keyClicks(window.protocol.text, "quiz")
    assert "needs a text" not in window.hint.text()
    assert "--text=quiz" in choosing.run_arguments(window.choices(), "Amp")


@pytest.mark.parametrize(
    ("name", "language"), [("auditory", "english"), ("centre", "german"), ("rsvp", "spanish"), ("yesno", "french")]
)
def test_the_command_runs_what_the_window_shows(name, language, tmp_path, monkeypatch):
    choices = Choices(protocol=name, language=language, present="both", text="ALLO", folder=str(tmp_path))
    choices = replace(choices, copies=name == "centre")
    review = choosing.review(choices)
    assert (review.problem, review.language) == ("", language)
    assert launched(choosing.run_arguments(choices, "Amp"), monkeypatch) == review.protocol
    demo = launched(choosing.demo_arguments(choices), monkeypatch)
    assert (demo.name, demo.layout, demo.present) == (name, review.protocol.layout, review.protocol.present)


def test_a_resumed_session_keeps_its_own_variant(tmp_path, monkeypatch):
    protocol = load_protocol("auditory").model_copy(update={"seed": 1})
    folder = SessionFolder.create(tmp_path / "old", protocol, participant="", simulated=False, local_only=False)
    choices = Choices(protocol="yesno", language="french", present="both", copies=True, text="A")
    arguments = choosing.resume_arguments(choices, "Amp", folder.path)
    assert launched(arguments, monkeypatch) == load_protocol("auditory")


def test_a_lab_s_own_layout_is_kept_and_one_that_cannot_be_shown_is_refused(window, tmp_path):
    (tmp_path / "mine.toml").write_text('stage = "centre"\nlayout = "classic"\ndesign = "shapes"\ntext = "HI"')
    window.protocol.choose("centre")
    QTest.keyClick(window.protocol.language, Qt.Key.Key_Down)
    window.protocol.choose(str(tmp_path / "mine.toml"))
    window.repaint()
    assert "6 shapes" in window.hint.text()
    assert not window.protocol.language.isVisible()
    assert choosing.review(window.choices()).protocol.layout == load_protocol("copy").layout
