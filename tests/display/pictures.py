"""The pictures of the grid stage's text and hint, at sizes that suit a test."""

from speller.display.paint import MIDDLE, draw_sentence
from speller.display.text import Copy, Typed, draw_copy, draw_text
from speller.paradigm.grid import Grid
from speller.paradigm.playback import Scene

GRID = Grid(1, 2, ("A", "UNDO"), ("A", "Undo"))


def text_picture(style, text, goal, size, pixels, changed=(), fresh=0, asleep=False, right_to_left=False):
    if goal:
        return draw_copy(style, Copy.of(Scene(GRID, text, goal, changed, fresh=fresh)), size, pixels)
    return draw_text(style, Typed(text, changed, fresh, asleep), size, pixels, right_to_left)


def hint_picture(style, hint, size, pixels):
    return draw_sentence(style, hint, size, round(0.72 * pixels), style.hint, MIDDLE)
