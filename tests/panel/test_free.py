"""The panel in free spelling, where the grid changes from trial to trial."""

from dataclasses import replace

from speller.events import Evidence, NextGrid, Revision
from speller.paradigm.grid import Grid
from tests.panel.examples import INFO, selection, show

FREE = replace(INFO, mode="free", goal="")
SYMBOLS = ("WORD1", "A", "B")


def board(word):
    return NextGrid(Grid(1, 3, SYMBOLS, (word, "A", "B"), ("suggestion", "plain", "plain")))


def test_a_selection_stays_until_the_next_trial_has_evidence(panel):
    show(panel, FREE, board("WATER"))
    assert panel.evidence.view.grid == board("WATER").grid
    show(panel, selection(1, "WORD1", None, SYMBOLS, label="WATER"), board("PLEASE"))
    assert panel.evidence.view.grid == board("WATER").grid
    assert panel.evidence.caption.text().startswith("WATER")
    show(panel, Evidence(SYMBOLS, (0.8, 0.1, 0.1), 5))
    assert panel.evidence.view.grid == board("PLEASE").grid
    assert panel.evidence.caption.text().startswith("PLEASE leads")


def test_a_revision_names_the_word_that_was_selected(panel):
    revised = selection(2, revisions=(Revision(1, "WORD1", "A"),))
    show(panel, FREE, selection(1, "WORD1", None, SYMBOLS, label="WATER"), revised)
    assert panel.progress.revisions.text() == "trial 1: WATER → A"


def test_accuracy_is_hidden_until_a_target_is_known(panel):
    show(panel, FREE, selection(target=None, scored=0))
    assert not any(each.isVisible() for each in (panel.progress.accuracy, panel.progress.revised, panel.progress.goal))
    show(panel, selection(2))
    assert panel.progress.accuracy.isVisible()
