from dataclasses import replace

from PyQt6.QtCore import QPoint

from speller.panel.progress import SPACING
from speller.paradigm.grid import Grid
from tests.panel.examples import INFO, selection, show

LETTERS = tuple("אבגדהו")
HEBREW = replace(INFO, mode="free", goal="", grid=Grid(2, 3, LETTERS, LETTERS))


def test_hebrew_starts_at_the_right_and_marks_follow_their_letters(panel):
    show(panel, HEBREW, selection(1, "א", None, LETTERS, text="12 אב", changed=(0, 1, 3, 4)))
    (one, _), (two, width), (alef, _), (bet, _) = panel.progress.typed.spans(panel.progress.typed.revised)
    assert bet < alef < one < two
    assert abs(two + width + SPACING - panel.progress.typed.width()) < 2
    line = panel.progress.typed
    image = panel.grab(line.rect().translated(line.mapTo(panel, QPoint()))).toImage()
    ink = [x for x in range(image.width()) for y in range(image.height()) if image.pixelColor(x, y).green() > 200]
    assert bet - 4 < min(ink) < max(ink) <= two + width


def test_english_starts_at_the_left(panel):
    show(panel, INFO, selection(2, changed=(0, 1)))
    (first, width), (second, _) = panel.progress.typed.spans(panel.progress.typed.revised)
    assert (first, second, width > 5) == (0, width, True)
