"""Where things go. Pixels, from the window's top left corner."""

from itertools import accumulate
from typing import NamedTuple

from speller.errors import SpellerError
from speller.paradigm.grid import Grid
from speller.paradigm.presentation import Style

Size = tuple[int, int]  # width, height

_TEXT_SIZE = Style.model_fields["text_size"].default
_TITLE_BAR, _TASK_BAR = 32, 48
_NARROWEST = 320


class Rect(NamedTuple):
    left: int
    top: int
    width: int
    height: int

    @property
    def size(self) -> Size:
        return self.width, self.height

    @property
    def box(self) -> tuple[int, int, int, int]:
        """Left, top, right and bottom, as Pillow's ``crop`` takes them."""
        return self.left, self.top, self.left + self.width, self.top + self.height


class Areas(NamedTuple):
    text: Rect  # two lines, above the grid
    hint: Rect  # between the text and the grid; it is always kept free, so that a hint moves nothing
    board: Rect  # for the grid or a message
    patch: Rect  # the photodiode's square: in the top left corner, which a screen draws first, and above the grid


def window_rect(screen: Size, reserve: int = 0) -> Rect:
    """A window's place on its screen, leaving ``reserve`` pixels on the right. On a tiny screen they overlap."""
    width, height = screen
    return Rect(0, _TITLE_BAR, max(width - reserve, min(width, _NARROWEST)), height - _TITLE_BAR - _TASK_BAR)


def areas(size: Size, text_size: float = _TEXT_SIZE, *, patch: bool = False) -> Areas:
    """The parts of a window of this size. With ``patch``, the text and the hint make way for it."""
    (width, height), margin = size, round(0.028 * min(size))
    text_height, hint_height = round(3.3 * text_size * height), max(margin, round(1.3 * text_size * height))
    side, board_top = min(round(0.1 * min(size)), text_height + hint_height), margin + text_height + hint_height
    left = margin + (side if patch else 0)
    return Areas(
        text=Rect(left, margin, width - margin - left, text_height),
        hint=Rect(left, margin + text_height, width - margin - left, hint_height),
        board=Rect(margin, board_top, width - 2 * margin, height - board_top - margin),
        patch=Rect(0, 0, side, side),
    )


def cell_rects(size: Size, grid: Grid, text_size: float = _TEXT_SIZE) -> list[Rect]:
    """Each cell, in reading order. A highlight stays inside its cell.

    Only the grid's shape and kinds count, so cells stay put when labels change.
    """
    board = areas(size, text_size).board
    gap = max(2, round(0.08 * min(board.width / grid.columns, board.height / grid.rows, size[1] / 7)))
    across, down = int((board.width + gap) / sum(grid.widths)), (board.height + gap) // grid.rows
    across, down = min(across, round(2.8 * down)), min(down, round(1.2 * across))
    if min(across, down) - gap < 8:
        raise SpellerError(
            f"A grid of {grid.rows} by {grid.columns} cells does not fit a window of {size[0]}x{size[1]} pixels. "
            "Use a smaller layout or a larger screen."
        )
    widths = [int(across * width) for width in grid.widths]
    lefts = list(accumulate(widths[:-1], initial=board.left + (board.width + gap - sum(widths)) // 2))
    top = board.top + (board.height + gap - down * grid.rows) // 2
    return [
        Rect(left, top + row * down, width - gap, down - gap)
        for row in range(grid.rows)
        for left, width in zip(lefts, widths, strict=True)
    ]
