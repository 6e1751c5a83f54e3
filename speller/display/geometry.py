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


def window_rect(screen: Size, reserve: int = 0) -> Rect:
    """A window's place on its screen, leaving ``reserve`` pixels on the right. On a tiny screen they overlap."""
    width, height = screen
    return Rect(0, _TITLE_BAR, max(width - reserve, min(width, _NARROWEST)), height - _TITLE_BAR - _TASK_BAR)


def text_rect(size: Size, text_size: float = _TEXT_SIZE, *, patch: bool = False) -> Rect:
    """The two lines of text above the grid. They make way for the ``patch``."""
    margin = _margin(size)
    left = margin + (patch_rect(size, text_size).width if patch else 0)
    return Rect(left, margin, size[0] - margin - left, round(3.3 * text_size * size[1]))


def hint_rect(size: Size, text_size: float = _TEXT_SIZE, *, patch: bool = False) -> Rect:
    """The strip between the text and the grid. It is always kept free, so that a hint moves nothing."""
    text = text_rect(size, text_size, patch=patch)
    top = text.top + text.height
    return Rect(text.left, top, text.width, board_rect(size, text_size).top - top)


def patch_rect(size: Size, text_size: float = _TEXT_SIZE) -> Rect:
    """The photodiode's square: in the top left corner, which a screen draws first, and above the grid."""
    side = min(round(0.1 * min(size)), board_rect(size, text_size).top - _margin(size))
    return Rect(0, 0, side, side)


def board_rect(size: Size, text_size: float = _TEXT_SIZE) -> Rect:
    """The room for the grid or a message."""
    text, margin = text_rect(size, text_size), _margin(size)
    top = text.top + text.height + max(margin, round(1.3 * text_size * size[1]))
    return Rect(margin, top, text.width, size[1] - top - margin)


def cell_rects(size: Size, grid: Grid, text_size: float = _TEXT_SIZE) -> list[Rect]:
    """Each cell, in reading order. A highlight stays inside its cell.

    Only the grid's shape and kinds count, so cells stay put when labels change.
    """
    board = board_rect(size, text_size)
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


def _margin(size: Size) -> int:
    return round(0.028 * min(size))
