"""The start window's choices for each kind of protocol."""

from dataclasses import replace

import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor
from PyQt6.QtTest import QTest

from speller.panel import theme
from speller.paradigm.loading import load_protocol, override
from speller.paradigm.sequences import generate
from speller.paradigm.steps import trial_grid
from speller.start import choices as choosing
from speller.start.choices import Choices, session_plan
from speller.start.window import COVERED, StartWindow
from speller.storage.folder import SessionFolder


@pytest.fixture
def window(qt_app, tmp_path):
    made = StartWindow(Choices(folder=str(tmp_path)))
    made.show()
    yield made
    made.close()


def pick(menu, name):
    menu.setCurrentIndex(menu.findData(name))
    menu.activated.emit(menu.currentIndex())


def offered(menu):
    return [menu.itemData(index) for index in range(menu.count())]


def test_each_protocol_has_the_fields_and_the_picture_that_fit(window):
    form, pictures = window.protocol, []
    fields = form.menus | {"task": form.task, "text": form.text}
    fields |= {"screen": window.form.screens, "flashing": window.flashing, "loudness": window.loudness}
    fields |= {"device": window.form.audio_device}
    for name, expected in {
        "auditory": "language decoder design task loudness device",
        "centre": "language decoder design task screen flashing",
        "rsvp": "language decoder design task screen flashing",
        "yesno": "language present design screen flashing",
        "copy": "decoder design style text screen flashing",
    }.items():
        form.choose(name)
        assert [field for field, widget in fields.items() if widget.isVisible()] == expected.split()
        assert form.picture.grab().toImage() not in pictures
        pictures.append(form.picture.grab().toImage())
    colours = {
        pictures[0].pixel(x, y) for x in range(0, pictures[0].width(), 3) for y in range(0, pictures[0].height(), 3)
    }
    assert QColor(theme.BLUE).rgb() in colours


def test_questions_can_be_heard_and_then_need_no_screen(window):
    window.protocol.choose("yesno")
    assert window.hint.text().endswith(COVERED)
    QTest.keyClick(window.protocol.menus["present"], Qt.Key.Key_Down)
    QTest.keyClick(window.protocol.menus["language"], Qt.Key.Key_Down)
    assert not window.form.screens.isVisible()
    QTest.keyClicks(window.form.audio_device, "USB ")
    plan = session_plan(window.choices(), "Amp")
    assert (plan.protocol.layout.language, plan.protocol.present, plan.private) == ("de", "heard", True)
    assert plan.protocol.sound.device == choosing.demo(window.choices()).protocol.sound.device == "USB"
    window.protocol.choose("copy")  # which has no use for these choices
    protocol = session_plan(window.choices()).protocol
    assert (protocol.layout, protocol.present) == (load_protocol("copy").layout, "seen")


def test_copying_needs_a_text(window):
    window.protocol.choose("auditory")
    QTest.keyClick(window.protocol.task, Qt.Key.Key_Down)
    assert "needs a text" in window.hint.text()
    QTest.keyClicks(window.protocol.text, "quiz")
    assert "needs a text" not in window.hint.text()
    assert session_plan(window.choices()).protocol.text == "quiz"


@pytest.mark.parametrize(
    ("name", "language"), [("auditory", "english"), ("centre", "german"), ("rsvp", "spanish"), ("yesno", "french")]
)
def test_a_session_and_its_demo_run_what_the_window_shows(name, language, tmp_path):
    choices = Choices(protocol=name, language=language, present="both", text="ALLO", folder=str(tmp_path))
    choices = replace(choices, copies=name == "centre")
    review = choosing.review(choices)
    assert (review.problem, review.menus["language"].chosen) == ("", language)
    protocol, demo = session_plan(choices, "Amp").protocol, choosing.demo(choices).protocol
    assert protocol.layout == override(load_protocol(name), {"layout": language}).layout
    assert (demo.name, demo.layout, demo.present, demo.mode) == (name, protocol.layout, protocol.present, protocol.mode)


def test_a_resumed_session_keeps_its_own_variant(tmp_path):
    protocol = load_protocol("auditory").model_copy(update={"seed": 1})
    folder = SessionFolder.create(tmp_path / "old", protocol, participant="", simulated=False, local_only=False)
    choices = Choices(protocol="yesno", language="french", present="both", copies=True, text="A")
    assert session_plan(replace(choices, decoder="umm"), "Amp", folder.path).protocol == protocol


def test_a_lab_s_own_layout_is_kept_and_one_that_cannot_be_shown_is_refused(window, tmp_path):
    (tmp_path / "mine.toml").write_text('stage = "centre"\nlayout = "classic"\ndesign = "shapes"\ntext = "HI"')
    window.protocol.choose("centre")
    QTest.keyClick(window.protocol.menus["language"], Qt.Key.Key_Down)
    window.protocol.choose(str(tmp_path / "mine.toml"))
    window.repaint()
    assert "6 shapes" in window.hint.text()
    assert not window.protocol.menus["language"].isVisible()
    assert choosing.review(window.choices()).plan.protocol.layout == load_protocol("copy").layout


def test_the_paper_s_decoder_needs_no_terminal_in_a_session_or_the_demo(window):
    wanted, menus = [], window.protocol.menus
    window.session_wanted.connect(wanted.append)
    assert [menus[part].currentData() for part in ("decoder", "design", "style")] == ["joint", "random", "face"]
    for part, name in {"decoder": "umm", "design": "row-column", "style": "brighten"}.items():
        pick(menus[part], name)
    window.demo.click()
    for protocol in (wanted[0].protocol, session_plan(window.choices()).protocol):
        assert (protocol.decoder.name, protocol.design.kind, protocol.style.highlight) == (
            "umm",
            "row-column",
            "brighten",
        )
    window.protocol.choose("lee")
    protocol = session_plan(window.choices()).protocol
    assert (protocol.decoder.name, protocol.design) == ("umm", load_protocol("lee").design)
    window.protocol.choose("yesno")  # whose answers must be sure, which UMM cannot tell
    assert session_plan(window.choices()).protocol.decoder.name == "joint"


@pytest.mark.parametrize(("name", "absent"), [("free", None), ("centre", "row-column"), ("yesno", "rsvp")])
def test_only_designs_that_can_run_are_offered(window, name, absent):
    window.protocol.choose(name)
    designs = offered(window.protocol.menus["design"])
    assert (len(designs) > 2, absent in designs) == (True, False)
    for design in designs:
        review = choosing.review(replace(window.choices(), design=design))
        assert (review.problem, review.menus["design"].chosen) == ("", design)
        assert generate(review.plan.protocol.design, trial_grid(review.plan.protocol), np.random.default_rng(0))


def test_the_seizure_warning_is_also_in_the_participant_s_language(window):
    window.protocol.choose("free")
    assert (window.flashing.isVisible(), window.translated.isVisible()) == (True, False)
    pick(window.protocol.menus["language"], "german")
    assert (window.flashing.isVisible(), window.translated.isVisible()) == (True, True)
    assert "Epilepsie" in window.translated.text.text()


@pytest.mark.parametrize("name", ["free", "yesno"])
def test_everything_at_once_fits_a_laptop(font, tmp_path, name):
    choices = Choices(protocol=name, language="french", present="both", copies=True, participant="P1")
    window = StartWindow(replace(choices, folder=str(tmp_path)))
    window.show_outcome("long " * 500, False, "report.html")
    window.show()
    assert QTest.qWaitForWindowExposed(window)
    assert window.width() <= 1366
    assert max(window.height(), window.layout().minimumHeightForWidth(window.width())) <= 700
    window.close()
