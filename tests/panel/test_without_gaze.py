"""The panel with two steps, with questions, and with sound."""

from dataclasses import replace

import pytest
from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QLabel

from speller.events import Command, Evidence, NextGrid, Notice, Question, Revision, SetVolume, Status, WasReset
from speller.limits import MAX_QUESTION
from speller.paradigm.loading import load_protocol
from speller.paradigm.presentation import LOUDEST, SOFTEST
from speller.paradigm.steps import trial_grid
from tests.panel.examples import INFO, click, response, selection, show, signal

AUDITORY, YESNO = load_protocol("auditory"), load_protocol("yesno")
GROUPS, KEYS, ANSWERS = trial_grid(AUDITORY), trial_grid(AUDITORY, group=1), trial_grid(YESNO)
HEARD = replace(INFO, grid=GROUPS, steps=2, volume=-30.0)
ASK = replace(INFO, mode="ask", goal="", grid=ANSWERS, questions=YESNO.offered_questions)
RUNNING = Status("running")


def answer(trial, symbol, question="Cold?", **changes):
    return selection(trial, symbol, None, ANSWERS.symbols, question=question, **changes)


def enter(panel, text):
    QTest.keyClicks(panel.focusWidget(), text)
    QTest.keyClick(panel.focusWidget(), Qt.Key.Key_Return)


def test_steps_and_selections_are_named_by_their_labels(panel):
    progress = panel.progress
    show(panel, HEARD, NextGrid(GROUPS), selection(1, "GROUP2", "GROUP1", GROUPS.symbols), NextGrid(KEYS))
    assert (progress.step.text(), progress.last.text()) == ("2 of 2: a key", "F G H I K, not A B C D E")
    assert (panel.evidence.caption.text(), panel.evidence.view.grid) == ("step 1 · selected", GROUPS)
    show(panel, Evidence(KEYS.symbols, (0.1, 0.1, 0.1, 0.1, 0.1, 0.5), 12))
    assert (panel.evidence.caption.text(), panel.evidence.footer.text()) == ("step 2 · under way", "12 sounds")
    back = selection(2, "BACK", "BACK", KEYS.symbols, revisions=(Revision(1, "GROUP2", "GROUP1"),))
    show(panel, back, NextGrid(GROUPS))
    assert (progress.step.text(), progress.last.text()) == ("1 of 2: a group", "Back")
    assert progress.revisions.text() == "trial 1: F G H I K → A B C D E"


def test_a_bar_is_as_long_as_its_probability(panel):
    show(panel, HEARD, NextGrid(KEYS), Evidence(KEYS.symbols, (0.6, 0.3, 0.0, 0.0, 0.0, 0.0), 12))
    view = panel.evidence.view
    image, middle = view.grab().toImage(), view.width() // 2
    long, short, none = (image.pixelColor(middle, int(view.cell_rect(cell).center().y())).blue() for cell in range(3))
    assert long > short == none


def test_a_resumed_session_s_groups_are_not_given_the_labels_of_other_cells(panel):
    show(panel, HEARD, selection(1, "GROUP1", "GROUP3", ("GROUP1", "GROUP3"), label="1 2 3"))
    assert panel.progress.last.text() == "1 2 3, not group 3"


def test_one_question_at_a_time_and_only_while_running(panel, sent):
    show(panel, ASK, Status("ready"))
    enter(panel, " Are you  cold? ")
    assert sent == []
    show(panel, RUNNING)
    enter(panel, "")
    enter(panel, "Next?")
    assert sent == [Question("Are you cold?")]
    show(panel, NextGrid(ANSWERS, "Are you cold?"), Status("waiting"), RUNNING)
    assert not panel.questions.ask.isEnabled()
    show(panel, answer(1, "YES"))
    click(panel.questions.ask)
    show(panel, answer(2, "NO"))
    enter(panel, "  ")
    QTest.keyClick(panel.focusWidget(), Qt.Key.Key_Escape)
    assert sent[1:] == [Question("Next?"), Command("stop")]


def test_a_picked_question_is_withdrawn_by_a_pause_and_can_be_asked_again(panel, sent):
    show(panel, ASK, RUNNING, ASK)
    assert panel.questions.list.count() == len(YESNO.offered_questions)
    QTest.keyClick(panel.focusWidget(), Qt.Key.Key_Down)
    assert sent == []
    click(panel.questions.ask)
    show(panel, Status("paused"), NextGrid(ANSWERS, YESNO.offered_questions[0]))  # as a restarted panel gets them
    assert panel.questions.answer.text() == "Withdrawn"
    show(panel, RUNNING)
    click(panel.questions.ask)
    assert sent == [Question(YESNO.offered_questions[0])] * 2


def test_a_long_question_is_cut_between_characters(panel, sent):
    show(panel, ASK, RUNNING)
    panel.questions.box.insert("x" * (MAX_QUESTION - 1) + "🙂🙂")
    click(panel.questions.ask)
    assert sent == [Question("x" * (MAX_QUESTION - 1))]


def test_answers_are_plain_and_nothing_hints_at_an_unsure_one(panel):
    card = panel.questions
    show(panel, ASK, RUNNING, answer(1, "YES", "<b>Kalt?", label="JA"), NextGrid(ANSWERS, "Tired?"))
    assert (card.question.text(), card.answer.text()) == ("Tired?", "Asking…")
    show(panel, Evidence(ANSWERS.symbols, (0.9, 0.0), 30), answer(2, None, "Tired?", no_response=True))
    assert (card.question.text(), card.answer.text()) == ("Tired?", "No answer")
    assert [line.text() for line in card.history[0]] == ["1.  <b>Kalt?", "JA"]
    labels = [label for label in panel.findChildren(QLabel) if label.isVisible()]
    assert {label.textFormat() for label in labels} == {Qt.TextFormat.PlainText}
    words = " ".join(label.text() for label in labels)
    assert all(part in words for part in ("medical or legal", "watching the middle"))
    assert not any(part in words for part in ("%", "characters"))
    show(panel, WasReset(2, automatic=False))
    assert not panel.banner.isVisible()


def test_no_response_is_drawn_beside_no_answer(panel):
    show(panel, ASK, RUNNING, answer(1, "NO"), response())
    assert panel.response.target.getData()[0] is not None
    show(panel, answer(2, None), response())
    assert panel.response.target.getData()[0] is None


def test_the_volume_moves_a_step_at_a_time_within_its_limits(panel, sent):
    volume = panel.volume
    show(panel, replace(HEARD, volume=LOUDEST - 4))
    QTest.mouseClick(volume.meter, Qt.MouseButton.LeftButton, pos=volume.meter.rect().topRight())
    held = QKeyEvent(QEvent.Type.KeyPress, Qt.Key.Key_Return, Qt.KeyboardModifier.NoModifier, autorep=True)
    QApplication.sendEvent(volume.louder, held)
    for _ in range(3):
        click(volume.louder)
    assert sent == [SetVolume(LOUDEST - 1), SetVolume(LOUDEST)]
    for _ in range(30):
        click(volume.softer)
    show(panel, HEARD)  # as when the EEG turns out to be simulated
    assert (sent[-2:], volume.reading.text()) == ([SetVolume(SOFTEST + 3), SetVolume(SOFTEST)], "−60 dB")


def test_there_is_no_volume_where_nothing_is_heard(panel):
    show(panel, ASK)
    assert not panel.volume.isVisible()


@pytest.mark.parametrize("info", [HEARD, replace(ASK, volume=-30.0)], ids=["steps", "questions"])
def test_everything_at_once_fits_a_laptop(font, panel, info):
    long, revised = "word " * 40, (Revision(1, "YES", "NO"),)
    trials = [answer(trial, "YES", long, label=long, no_response=True, revisions=revised) for trial in range(1, 6)]
    show(panel, info, RUNNING, *trials, signal(), Notice(long * 5))
    assert (panel.width(), panel.height()) == (480, 720)
    assert panel.layout().minimumHeightForWidth(480) <= 720
