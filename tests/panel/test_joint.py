"""Live probabilities, revisions, and the warning that no response is found."""

import pytest
from PyQt6.QtGui import QColor

from speller.events import Evidence, Revision, Status, WasReset
from speller.panel import theme
from speller.panel.window import worth_showing
from tests.panel.examples import INFO, selection, show

LIVE = Evidence(("A", "B", "C"), (0.1, 0.6, 0.05), 24)


def words(panel):
    return panel.evidence.caption.text(), panel.evidence.footer.text()


def underlined(line):
    """The characters that have the mark of a revision under them on the screen."""
    image, text, advance = line.grab().toImage(), line.text(), line.fontMetrics().horizontalAdvance
    middles = [(advance(text[:place]) + advance(text[: place + 1])) // 2 for place in range(len(text))]
    colours = [image.pixelColor(x, image.height() - 1) for x in middles]
    return "".join(letter for letter, colour in zip(text, colours, strict=True) if colour == QColor(theme.VIOLET))


def test_a_selection_stays_until_the_next_trials_evidence(panel):
    chosen = selection(1, "A", "B", ("A", "B"), evidence=(0.9, 0.07), probability=0.9)
    show(panel, INFO, LIVE, chosen, Status("running"))
    assert words(panel) == ("A, not B · 90%", "60 flashes · attending nothing 3%")
    show(panel, LIVE)
    assert words(panel) == ("B leads · 60%", "24 flashes · attending nothing 25%")


def test_live_cells_brighten_with_probability(panel):
    show(panel, INFO, LIVE)
    view = panel.evidence.view
    image, cells = view.grab().toImage(), map(view.cell_rect, range(4))
    a, b, c, d = (image.pixelColor(int(cell.left()) + 4, int(cell.center().y())).blue() for cell in cells)
    assert b > a > c > d


def test_scores_are_not_shown_as_probabilities(panel):
    show(panel, selection(probability=None))
    assert words(panel) == ("H", "60 flashes")


def test_a_batch_keeps_only_its_newest_evidence():
    later, chosen = Evidence(("A", "B"), (0.5, 0.5), 12), selection()
    assert worth_showing([LIVE, chosen, LIVE, later]) == [chosen, later]


def test_revisions_are_scored_named_and_ringed(panel):
    show(panel, INFO, selection(1, "Q"), selection(2, None))
    assert not panel.progress.revisions.isVisible()
    revisions = Revision(1, "Q", "H"), Revision(2, None, "E")
    show(panel, selection(3, revisions=revisions), selection(4, correct=2, correct_revised=4))
    assert (panel.progress.accuracy.text(), panel.progress.revised.text()) == ("50%", "100%")
    assert panel.progress.revisions.isVisible()
    assert panel.progress.revisions.text() == "trial 2: nothing → E,  trial 1: Q → H"
    assert [list(axis) for axis in panel.confidence.revised.getData()] == [[1, 2], [3, 6]]


@pytest.mark.parametrize("start", ["", "X " * 100], ids=["short", "scrolled"])
def test_a_revised_character_is_marked_until_it_is_deleted(panel, start):
    show(panel, selection(text=start + "HEL", changed=(len(start) + 1,)), selection(text=start + "HELP"))
    assert underlined(panel.progress.typed) == "E"
    show(panel, selection(text=start + "H"), selection(text=start + "HI"))
    assert underlined(panel.progress.typed) == ""


@pytest.mark.parametrize("cure", [WasReset(3, False), selection(4)])
def test_no_response_comes_before_degeneracy(panel, cure):
    banner = panel.confidence.banner
    show(panel, selection(1, degenerate=True, no_response=True))
    assert "No response" in banner.title.text()
    assert not banner.reset.isVisible()
    show(panel, selection(2, degenerate=True))
    assert "wrong response" in banner.title.text()
    assert banner.reset.isVisible()
    show(panel, selection(3, no_response=True))
    assert banner.isVisible()
    show(panel, cure)
    assert not banner.isVisible()


def test_attending_nothing_is_not_rated_when_it_has_no_share(panel):
    show(panel, Evidence(("A", "B"), (0.999, 0.001), 12))
    assert words(panel) == ("A leads · >99%", "12 flashes")
