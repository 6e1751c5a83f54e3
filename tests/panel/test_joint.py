"""Live probabilities, revisions, and the warning that no response is found."""

from dataclasses import replace

import pytest
from PyQt6.QtGui import QColor

from speller.events import Evidence, Hindsight, Revision, Status, WasReset
from speller.panel import theme
from speller.panel.window import worth_showing
from speller.paradigm.loading import load_protocol
from speller.paradigm.steps import trial_grid
from tests.panel.examples import INFO, selection, show, summary

LIVE = Evidence(("A", "B", "C"), (0.1, 0.6, 0.05), 24)


def words(panel):
    return panel.evidence.caption.text(), panel.evidence.footer.text()


def underlined(line, mark=theme.VIOLET):
    """The characters that have a line of this colour under them on the screen."""
    image, text, advance = line.grab().toImage(), line.text(), line.fontMetrics().horizontalAdvance
    middles = [(advance(text[:place]) + advance(text[: place + 1])) // 2 for place in range(len(text))]
    colours = [image.pixelColor(x, image.height() - 1) for x in middles]
    return "".join(letter for letter, colour in zip(text, colours, strict=True) if colour == QColor(mark))


def framed(line):
    return underlined(line, theme.RED)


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
def test_the_banner_gives_one_diagnosis_and_degeneracy_comes_first(panel, cure):
    banner = panel.banner
    for no_response in (True, False):
        show(panel, selection(1, degenerate=True, no_response=no_response))
        assert "degenerate" in banner.title.text()
        assert "electrodes" not in banner.text.text()
        assert banner.reset.isVisible()
    show(panel, selection(3, no_response=True))
    assert "No response" in banner.title.text()
    assert (banner.isVisible(), banner.reset.isVisible()) == (True, False)
    show(panel, cure)
    assert not banner.isVisible()


def test_attending_nothing_is_not_rated_when_it_has_no_share(panel):
    show(panel, Evidence(("A", "B"), (0.999, 0.001), 12))
    assert words(panel) == ("A leads · >99%", "12 flashes")


def test_the_last_look_at_all_trials_reaches_the_scores_and_is_not_taken_for_the_text(panel):
    progress = panel.progress
    show(panel, INFO, selection(1, "C", text="C"), selection(2, "E", "E", text="CE", correct=1, correct_revised=1))
    show(panel, Hindsight((Revision(1, "C", "H"),)), summary("CE", 1, 2, 2))
    assert (progress.score.text(), progress.revised_score.text()) == (
        "1/2 right at first",
        "2/2 in hindsight, not typed",
    )
    assert (progress.revisions.text(), list(panel.confidence.revised.getData()[0])) == ("trial 1: C → H", [1])
    assert framed(progress.typed) == "C"


def test_a_text_that_follows_hindsight_loses_its_mistake(panel):
    progress = panel.progress
    show(panel, INFO, selection(2, text="CE", correct=1, correct_revised=1), summary("HE", 1, 2, 2))
    assert (progress.typed.text()[:2], progress.revised_score.text()) == ("HE", "2/2 in hindsight")
    assert (framed(progress.typed), underlined(progress.typed)) == ("", "H")


@pytest.mark.parametrize("start", ["", "X " * 100], ids=["short", "scrolled"])
def test_wrong_characters_are_framed_under_their_targets(panel, start):
    goal, typed = panel.progress.goal, panel.progress.typed
    show(panel, replace(INFO, goal=start + "HELLO WORLD"), selection(text=start + "HI LOWW"))
    assert framed(typed) == "I W"
    assert goal.text().index("HELLO W") == typed.text().index("HI LOWW")
    assert (goal.x(), goal.font()) == (typed.x(), typed.font())


def test_a_wrong_answer_of_another_length_shifts_nothing(panel):
    grid = trial_grid(load_protocol("yesno"))
    yes, no = (grid.labels[grid.cells.index(symbol)] for symbol in ("YES", "NO"))
    show(panel, replace(INFO, grid=grid, goal=f"{yes} {no} {yes}"), selection(text=f"{no} {no} {yes}"))
    assert framed(panel.progress.typed) == no
    assert panel.progress.typed.text()[:-1] == f"{no}  {no} {yes}"


@pytest.mark.parametrize(
    ("symbol", "probability", "is_guess"),
    [("H", 0.49, True), ("H", 0.5, False), ("H", None, False), (None, 0.2, False)],
)
def test_a_selection_that_is_more_likely_wrong_than_right_is_called_a_guess(panel, symbol, probability, is_guess):
    chosen = selection(symbol=symbol, probability=probability)
    show(panel, INFO, chosen)
    panel.questions.show_answer(chosen)
    lines = panel.evidence.caption, panel.progress.last, panel.questions.remark
    assert ["a guess" in line.text() + line.toolTip() for line in lines] == [is_guess] * 3
