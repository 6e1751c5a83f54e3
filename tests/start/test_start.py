import os
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication

from speller.app.plan import Plan, demo_plan
from speller.decoding.joint.memory import RememberedResponse
from speller.start import choices as choosing
from speller.start.choices import Choices, session_plan
from speller.start.preview import ListedStream
from speller.start.window import SessionProcess, Starter, StartWindow
from speller.storage.folder import SessionFolder
from speller.storage.participant import ResponseFile
from speller.streams import DEMO
from speller.streams.boards.catalogue import BoardSettings
from tests import helpers
from tests.panel.examples import opened_by
from tests.start_streams import sending

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs X11")


@pytest.fixture(autouse=True)
def own_preferences(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))


def until(condition):
    return helpers.until(lambda: QApplication.processEvents() or condition())


def sighting(name, uid):
    return ListedStream(uid, name, uid, 8, 250.0, "lab")


def test_choices_are_remembered_and_damage_does_no_harm(tmp_path, monkeypatch):
    choices = Choices("Amp", {"Cz": False}, "free", "Пётр", "HI", 1, False, str(tmp_path), True)
    choices = replace(choices, decoder="umm", design="lee", style="colour")
    choosing.remember(choices)
    assert choosing.recall() == choices
    choosing.preferences().write_text('{"protocol": "rsvp", "language": "german", "copies": true}')  # an older one
    assert choosing.recall() == Choices(protocol="rsvp", language="german", copies=True)
    for damage in (b"", b"\xff{", b"[]", b'{"screen": "left"}', b"[" * 100_000):
        choosing.preferences().write_bytes(damage)
        assert choosing.recall() == Choices()
    monkeypatch.setenv("XDG_CONFIG_HOME", str(choosing.preferences()))  # a file
    choosing.remember(choices)
    assert choosing.recall() == Choices()


def test_the_plan_keeps_text_as_text(tmp_path):
    choices = Choices(channels={"Cz": False, "A 1": True}, participant="--yes", text="HI", folder=str(tmp_path))
    session_plan(choices, "-x").save(tmp_path / "plan.json")
    plan = Plan.load(tmp_path / "plan.json")
    assert (plan.participant, plan.stream, plan.protocol.text, plan.unattended) == ("--yes", "-x", "HI", False)
    assert (plan.protocol.channels.exclude, plan.protocol.channels.include) == (("Cz",), ("A 1",))
    assert session_plan(replace(choices, protocol="free")).protocol.text == ""
    assert choosing.working_folder(replace(choices, folder=str(tmp_path / "recordings"))) == tmp_path


def test_the_window_refuses_what_cannot_run_and_never_guesses_a_stream(qt_app, tmp_path):
    window = StartWindow(Choices(screen=7, folder=str(tmp_path)))
    window.show()
    window.streams.show_streams([sighting("Amp", "1"), sighting("Amp", "2")])
    assert not window.start.isEnabled()
    rows = window.streams.list
    QTest.mouseClick(rows.viewport(), Qt.MouseButton.LeftButton, pos=rows.visualItemRect(rows.topLevelItem(1)).center())
    assert (window.streams.current.uid, window.start.isEnabled(), window.choices().screen) == ("2", True, 0)
    QTest.keyClicks(window.protocol.text, "<b>")
    assert not window.start.isEnabled()
    assert 'no "<"' in window.hint.text()
    window.protocol.choose("free")
    assert (window.start.isEnabled(), window.protocol.text.isVisible()) == (True, False)
    (tmp_path / "mine.toml").write_text("layout = ")
    window.protocol.choose(str(tmp_path / "mine.toml"))
    assert "not valid TOML" in window.hint.text()
    window.streams.show_streams([sighting("Other", "3")])
    assert window.streams.current is None
    window.show_outcome("long " * 500, False)
    qt_app.processEvents()
    assert window.width() <= 1366
    assert window.height() <= 700
    window.close()


@linux
@pytest.mark.long
def test_from_preview_to_session_and_back(qt_app, tmp_path):
    choosing.remember(Choices(stream="Amp", folder=str(tmp_path), fullscreen=False, local_only=True))
    starter = Starter(tmp_path)
    window, pane = starter.window, starter.window.streams
    window.show()
    try:
        with sending("Amp", faulty=True) as labels, sending("Hidden", source_id=f"{DEMO}1"):
            until(lambda: "Counter" in pane.eeg.problems.toolTip() + pane.eeg.problems.text())
            assert [pane.list.topLevelItem(0).text(column) for column in range(3)] == ["Amp", "9", "250 Hz"]
            assert not pane.list.findItems("Hidden", Qt.MatchFlag.MatchExactly)
            QTest.mouseClick(
                pane.eeg.traces, Qt.MouseButton.LeftButton, pos=pane.eeg.traces.lanes()[0].center().toPoint()
            )
            pane.eeg.traces.menu.actions()[1].trigger()
            pane.eeg.traces.menu.close()
            until(lambda: pane.eeg.traces.signal.channels[0].grade == "excluded")
            window.resume_from(tmp_path)
            assert "not a session folder" in window.outcome.text()
            QTest.keyClicks(window.form.participant, "P01")
            QTest.keyClicks(window.protocol.text, "hi")
            window.start.click()
            journal = until(lambda: next(tmp_path.glob("recordings/*/*.xdf"), None) or not starter.session)
            assert starter.session, window.outcome.text()
            until(window.isHidden)
            starter.session.process.terminate()
            until(window.isVisible)
        folder = SessionFolder(journal.parent)
        assert (folder.about()["participant"], folder.protocol().text) == ("P01", "hi")
        assert folder.protocol().channels.exclude == (labels[0],)
        assert "before its first selection" in window.outcome.text()
    finally:
        window.close()
    assert choosing.recall().participant == "P01"


def test_a_session_s_outcome_offers_its_report(qt_app, tmp_path):
    (tmp_path / "typer.py").write_text("raise SystemExit(9)")
    plan = replace(demo_plan("demo", {}, trials=1), headless=True, writes_report=True)
    text, went_well, report = helpers.until(SessionProcess(plan, tmp_path, tmp_path).outcome)
    assert (went_well, "(simulated).\nSaved in" in text) == (True, True)
    assert [Path(report)] == list(tmp_path.glob("recordings/*/report.html"))
    window = StartWindow(Choices(folder=str(tmp_path)))
    window.show_outcome(text, went_well, report)
    assert opened_by(window.report) == Path(report)
    window.show_outcome("It failed.", False)
    assert window.report.isHidden()


def test_a_session_that_is_refused_says_why(tmp_path):
    plan = replace(demo_plan("demo", {}), headless=True, resume=True, out=tmp_path / "<b>")
    text, went_well, report = helpers.until(SessionProcess(plan, tmp_path, tmp_path).outcome)
    assert (went_well, report, "<b>" in text, "Traceback" in text) == (False, "", True, False)


def command(process):
    """Its command line; empty once it has ended."""
    with suppress(psutil.NoSuchProcess):
        return " ".join(process.cmdline())
    return ""


@linux
def test_plain_speller_opens_it_without_a_home_and_leaves_no_process(screen, tmp_path):
    process = helpers.start(cwd=tmp_path, env=os.environ | {"HOME": os.devnull, "XDG_CONFIG_HOME": ""})
    family = psutil.Process(process.pid).children
    helpers.until(lambda: any("start.preview" in command(child) for child in family()))
    children = family()
    process.terminate()
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 0
    helpers.until(lambda: not any(map(command, children)))


@linux
def test_with_no_screen_it_prints_the_help_and_why():
    result = helpers.speller(env=os.environ | {"DISPLAY": ""})
    assert "doctor" in result.stdout
    assert result.stderr.startswith("The start window cannot open. There is no screen")


def test_free_spelling_is_private_unless_the_operator_shares_it(qt_app, tmp_path):
    window = StartWindow(Choices(protocol="free", folder=str(tmp_path)))
    stored = Path(__file__).parents[1] / "stored/version-1/free"
    assert session_plan(window.choices()).private
    assert session_plan(replace(window.choices(), protocol="copy"), "Amp", stored).private
    assert not session_plan(replace(window.choices(), protocol="copy")).private
    assert "leave out the text" in window.form.readers.text()
    window.form.share_text.click()
    assert not session_plan(window.choices()).private
    assert window.form.readers.text().endswith("can read the markers, which include the text.")
    window.form.local_only.click()
    assert session_plan(window.choices()).local_only
    assert "network" not in window.form.readers.text()


@pytest.mark.parametrize(
    ("choices", "kept"),
    [
        (Choices(protocol="free"), ["EEG", "text"]),
        (Choices(protocol="yesno"), ["EEG", "answers"]),
        (Choices(protocol="free", participant="P1"), ["EEG", "text", "response", "words"]),
        (Choices(protocol="free", participant="P1", decoder="umm"), ["EEG", "text", "words"]),
        (Choices(protocol="copy", participant="P1"), ["EEG", "text", "response"]),
    ],
)
def test_the_window_says_what_is_kept(qt_app, choices, kept):
    window = StartWindow(choices)
    assert [word for word in ("EEG", "text", "answers", "response", "words") if word in window.form.kept.text()] == kept


def test_a_remembered_participant_is_shown_and_can_start_afresh(qt_app, tmp_path):
    ResponseFile("P77", pytest.fail).save(RememberedResponse(("Cz",), np.ones((26, 1)), np.ones((9, 1, 1)), 2.0))
    window = StartWindow(Choices(participant="P7", folder=str(tmp_path)))
    assert not window.form.fresh.isEnabled()
    QTest.keyClicks(window.form.participant, "7")
    assert not session_plan(window.choices()).fresh
    window.form.fresh.click()
    assert session_plan(window.choices()).fresh
    QTest.keyClick(window.protocol.menus["decoder"], Qt.Key.Key_Down)
    assert (window.form.fresh.isEnabled(), session_plan(window.choices()).fresh) == (False, False)


def test_a_board_joins_the_list_only_once_it_is_connected(qt_app, tmp_path):
    pytest.importorskip("brainflow")
    remembered = Choices(stream="cyton", folder=str(tmp_path), board=BoardSettings("cyton"))
    window = StartWindow(remembered)
    pane, wanted = window.streams, []
    window.session_wanted.connect(wanted.append)
    pane.board.toggle.click()
    assert (pane.current, pane.notices.isHidden()) == (None, False)
    pane.show_streams([sighting("Amp", "1")])
    QTest.keyClicks(pane.board.port, "COM3")
    pane.board.toggle.click()
    window.start.click()
    assert window.choices().board == BoardSettings("cyton", port="COM3")
    assert [(plan.source, plan.stream) for plan in wanted] == [("board", window.choices().board.encode())]
    pane.board.toggle.click()
    assert (pane.current, pane.list.topLevelItemCount(), window.start.isEnabled()) == (None, 1, False)


def test_a_folder_that_cannot_hold_recordings_is_refused(tmp_path):
    (tmp_path / "recordings").write_text("")
    for folder in (tmp_path, tmp_path / "absent"):
        assert choosing.review(Choices(folder=str(folder))).problem.startswith("Nothing can be saved in")


@linux
@pytest.mark.long
def test_from_a_board_s_preview_to_its_session(qt_app, tmp_path):
    pytest.importorskip("brainflow")
    choosing.remember(Choices(folder=str(tmp_path), fullscreen=False, board=BoardSettings("synthetic")))
    starter = Starter(tmp_path)
    window, pane = starter.window, starter.window.streams

    def drivers():
        return [child for child in psutil.Process().children(recursive=True) if "boards.driver" in command(child)]

    try:
        pane.board.toggle.click()
        until(lambda: pane.eeg.traces.signal)
        assert [channel.name for channel in pane.eeg.traces.signal.channels[:2]] == ["Fz", "C3"]
        (previewed,) = drivers()
        window.start.click()
        assert not command(previewed)
        log = until(lambda: next(tmp_path.glob("recordings/*/*.xdf"), None) or not starter.session)
        assert starter.session, window.outcome.text()
        (driver,) = drivers()
    finally:
        starter.close()
    assert not command(driver)
    assert SessionFolder(log.parent).about()["simulated"]
