import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QTextDocument
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QLabel

from speller.events import AnotherSession, Command, Notice, ReportWritten, Revision, Status, WasReset
from speller.panel.window import Panel, run_panel, worth_showing
from tests.panel.examples import INFO, click, opened_by, response, selection, show, signal, summary

MARKUP = "<b>x</b> &amp; <img src=y>"


@pytest.mark.parametrize(
    ("event", "actions"),
    [
        (Status("waiting"), ["stop", "reset"]),
        (Status("ready"), ["start", "stop", "reset"]),
        (Status("running"), ["pause", "stop", "reset"]),
        (Status("paused"), ["start", "stop", "reset"]),
        (Status("finished"), []),
        (summary(), []),
    ],
)
def test_buttons_follow_the_status(panel, sent, event, actions):
    show(panel, event)
    for button in (panel.start, panel.pause, panel.stop, panel.reset):
        click(button)
    assert sent == [Command(action) for action in actions]


def test_escape_stops_and_other_keys_do_nothing(panel, sent):
    show(panel, Status("running"))
    for key in (Qt.Key.Key_Space, Qt.Key.Key_Return, Qt.Key.Key_Escape):
        QTest.keyClick(panel.focusWidget(), key)
    assert sent == [Command("stop")]


@pytest.mark.parametrize("simulated", [True, False])
def test_badge_marks_simulated_sessions(panel, simulated):
    show(panel, replace(INFO, simulated=simulated))
    assert panel.badge.isVisible() == simulated


@pytest.mark.parametrize("no_response", [False, True])
def test_everything_at_once_fits_a_laptop(font, panel, no_response):
    long = "word " * 200
    show(
        panel,
        replace(INFO, goal=long, participant=long, remembered="2026-03-01"),
        Status("running", long),
        selection(
            1,
            long,
            long,
            (long, "B"),
            degenerate=not no_response,
            text=long,
            no_response=no_response,
            revisions=(Revision(1, long, None),),
        ),
        response((long, "Cz", "Pz")),
        signal(128, {0: (long, "bad", long)}),
        Notice(long),
    )
    assert (panel.width(), panel.height()) == (480, 720)
    assert panel.layout().minimumHeightForWidth(480) <= 720


def test_long_text_shows_its_end_under_its_target(panel):
    goal = " ".join(map(str, range(100)))
    show(panel, replace(INFO, goal=goal), selection(text=goal[:200], correct=3, scored=4))
    typed = panel.progress.typed.text()[:-1]
    assert typed.endswith(goal[180:200])
    assert panel.progress.goal.text().startswith(typed + goal[200:203])
    assert panel.progress.accuracy.text() == "75%"


def test_users_text_is_never_markup(panel):
    show(
        panel,
        replace(INFO, goal=MARKUP, participant=MARKUP * 20),
        selection(1, MARKUP, None, (MARKUP, "B"), text=MARKUP, revisions=(Revision(1, MARKUP, None),)),
        Notice(MARKUP),
    )
    labels = [label for label in panel.findChildren(QLabel) if "<" in label.text()]
    assert len(labels) >= 4
    assert {label.textFormat() for label in labels} == {Qt.TextFormat.PlainText}
    for widget in (panel.about, panel.notices):
        document = QTextDocument()
        document.setHtml(widget.toolTip())
        assert MARKUP in document.toPlainText()


def test_notices_pile_up_without_repeats_and_block_nothing(panel):
    show(panel, Notice("first"), Notice("second"), Notice("second"))
    assert QApplication.activeModalWidget() is None
    for text in ("second", "first"):
        assert panel.notices.message.text() == text
        click(panel.notices.dismiss)
    assert not panel.notices.isVisible()


def test_automatic_reset_is_announced(panel):
    show(panel, WasReset(7, automatic=True))
    assert "trial 7" in panel.notices.message.text()


def test_a_batch_keeps_only_its_newest_signal_and_response():
    batch = [signal(), selection(1), response(), signal(), selection(2), response(), WasReset(2, False)]
    assert [id(event) for event in worth_showing(iter(batch))] == [id(batch[place]) for place in (1, 3, 4, 5, 6)]


def open_panel():
    (panel,) = (each for each in QApplication.topLevelWidgets() if isinstance(each, Panel) and each.isVisible())
    return panel


def test_run_panel_docks_shows_a_history_and_ends_with_the_engine(qt_app, sent):
    batches = [[], [], [INFO, *map(selection, range(1, 601))]]
    seen = {}

    def receive():
        if batches:
            return batches.pop()
        panel = open_panel()
        seen.update(title=panel.windowTitle(), area=panel.geometry(), marks=len(panel.confidence.marks["right"].data))
        raise EOFError

    run_panel(receive, sent.append, screen=99)
    assert (seen["title"], seen["marks"], seen["area"].width()) == ("Speller panel", 600, 480)
    assert seen["area"].right() == qt_app.primaryScreen().availableGeometry().right()


def test_run_panel_returns_when_closed(qt_app, sent):
    polls = []
    run_panel(lambda: polls.append(open_panel().close()) or time.sleep(0.1) or [], sent.append)  # a slow poll
    assert polls == [True]


def test_run_panel_ends_when_a_command_cannot_be_sent(qt_app, sent):
    def send(command):
        sent.append(command)
        raise BrokenPipeError

    run_panel(lambda: open_panel().reset.click() or [], send)
    assert sent == [Command("reset")]


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_run_panel_raises_other_errors(qt_app, sent, error):
    def receive():
        raise error

    with pytest.raises(error):
        run_panel(receive, sent.append)


def test_run_panel_makes_its_own_application_and_exits_cleanly(screen):
    program = """
from speller.panel.window import run_panel
from tests.panel.examples import INFO, response, selection, signal
batches = [[], [INFO, selection(), response(), signal()]]
def receive():
    if not batches:
        raise EOFError
    return batches.pop()
run_panel(receive, print)
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=Path(__file__).parents[2], capture_output=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("words", [3, 30, 300])
def test_a_notice_is_shown_whole(panel, words):
    text = " ".join(f"word{number}" for number in range(words))
    show(panel, Notice(text))
    strip = panel.notices
    assert strip.message.text() == text
    assert strip.message.height() >= strip.message.heightForWidth(strip.message.width())
    assert strip.view.verticalScrollBar().isVisible() == (words == 300)


def test_a_remembered_response_is_shown_until_it_is_dropped(panel, sent):
    show(panel, replace(INFO, remembered="2026-03-01"))
    assert (panel.remembered.isVisible(), panel.remembered.text()) == (True, "Remembered from 2026-03-01")
    show(panel, WasReset(0, automatic=False), replace(INFO, remembered="2026-03-01"))
    assert not panel.remembered.isVisible()


@pytest.mark.parametrize("memory", [{"remembered": "2026-03-01"}, {"keeps_response": True}])
def test_every_reset_asks_before_it_erases_and_escape_still_stops(panel, sent, memory):
    question = panel.erase_question
    show(panel, replace(INFO, **memory), Status("running"), selection(degenerate=True))
    click(panel.reset)
    assert (question.isVisible(), QApplication.activeModalWidget()) == (True, None)
    click(question.keep)
    assert (question.isVisible(), sent) == (False, [])
    click(panel.banner.reset)
    QTest.keyClick(panel.focusWidget(), Qt.Key.Key_Escape)
    click(question.erase)
    assert (question.isVisible(), sent) == (False, [Command("stop"), Command("reset")])


def test_a_finished_session_offers_its_report_another_session_and_close(panel, sent, tmp_path):
    show(panel, INFO, Status("running"))
    assert not panel.another.isVisible()
    show(panel, summary())
    assert (panel.stop.isVisible(), panel.report.text(), panel.report.isEnabled()) == (
        False,
        "Writing the report…",
        False,
    )
    path = tmp_path / "a #1 %20" / "report.html"
    show(panel, ReportWritten(str(path)))
    assert opened_by(panel.report) == path
    click(panel.another)
    click(panel.leave)
    assert (sent, panel.isVisible()) == ([AnotherSession()], False)


def test_the_panel_says_why_there_is_no_report(panel):
    show(panel, summary(), ReportWritten("", "The disk is full."))
    assert (panel.report.text(), panel.report.isEnabled()) == ("No report", False)
    assert panel.notices.message.text() == "The disk is full."
