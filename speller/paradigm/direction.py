"""Which way a text runs."""

import unicodedata

RIGHT_TO_LEFT = ("R", "AL")  # Unicode's classes for the letters of Hebrew, Arabic and their like


def has_right_to_left(text: str) -> bool:
    """Whether any letter runs from right to left."""
    return not text.isascii() and any(unicodedata.bidirectional(c) in RIGHT_TO_LEFT for c in text)


def runs_right_to_left(text: str) -> bool:
    """Whether the text as a whole does: its first letter, or most of them."""
    letters = [kind != "L" for kind in map(unicodedata.bidirectional, text) if kind in ("L", *RIGHT_TO_LEFT)]
    return bool(letters) and (letters[0] or 2 * sum(letters) >= len(letters))


def isolated(text: str) -> str:
    """``text`` for use inside an English line, whose order it must not change."""
    return f"\u200e\u2068{text}\u2069\u200e" if has_right_to_left(text) else text
