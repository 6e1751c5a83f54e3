"""Hebrew and Arabic as they are seen: joined, and ordered from left to right.

Pillow does this only where the system has FriBiDi, and never tells where each letter went.
"""

import unicodedata
from functools import cache
from typing import Any, NamedTuple

from arabic_reshaper import ArabicReshaper
from bidi import algorithm

from speller.paradigm.direction import RIGHT_TO_LEFT, has_right_to_left, runs_right_to_left

_KINDS = ("L", *RIGHT_TO_LEFT, "EN", "ES", "ET", "AN", "CS", "NSM", "WS")  # all others count as neutral
_BRACKETS = {")": "(", "]": "[", "}": "{"}
_LAMS = "\ufedf\ufee0"  # at the start of a group of joined letters, and inside one
_LAM_ALEFS = {"\ufe82": "\ufef5\ufef6", "\ufe84": "\ufef7\ufef8", "\ufe88": "\ufef9\ufefa", "\ufe8e": "\ufefb\ufefc"}


class Glyph(NamedTuple):
    """One sign to draw."""

    sign: str
    places: tuple[int, ...]  # of its characters in the text: two for lam and alef
    right_to_left: bool


def joined(text: str) -> str:
    """Each Arabic letter in the form that its neighbours call for. Every character keeps its place."""
    return _reshaper().reshape(text.replace("\u200d", "\u200c")) if has_right_to_left(text) else text


def glyphs(line: str, right_to_left: bool, *, ligatures: bool = True) -> list[Glyph]:
    """The line's glyphs from left to right. Without ``ligatures``, each character has its own."""
    signs, found = joined(line), []
    fused = {
        place: _LAM_ALEFS[signs[place + 1]][_LAMS.index(sign)]
        for place, sign in enumerate(signs[:-1])
        if ligatures and sign in _LAMS and signs[place + 1] in _LAM_ALEFS
    }
    for character in _reordered(signs, right_to_left):
        place, backwards = character["place"], character["level"] % 2 == 1
        if place in fused:
            found.append(Glyph(fused[place], (place, place + 1), backwards))
        elif place - 1 not in fused:
            invisible = unicodedata.category(character["ch"]) in ("Cf", "Cc")
            found.append(Glyph("" if invisible else character["ch"], (place,), backwards))
    return found


def visual(line: str, paragraph: str = "") -> str:
    """What to draw from left to right. The line takes its direction from its ``paragraph``, if it is part of one."""
    if not has_right_to_left(paragraph or line):
        return line
    return "".join(glyph.sign for glyph in glyphs(line, runs_right_to_left(paragraph or line)))


def _reordered(line: str, right_to_left: bool) -> list[dict[str, Any]]:
    """The steps of Unicode's bidirectional algorithm, on characters that remember their places."""
    if not line:
        return []
    level = int(right_to_left)
    storage = algorithm.get_empty_storage() | {"base_level": level, "base_dir": "LR"[level]}
    for place, character in enumerate(line):
        kind = unicodedata.bidirectional(character)
        kind = kind if kind in _KINDS else "NSM" if kind == "BN" else "ON"
        storage["chars"].append({"ch": character, "place": place, "level": level, "type": kind, "orig": kind})
    algorithm.explicit_embed_and_overrides(storage, False)
    algorithm.resolve_weak_types(storage, False)
    algorithm.resolve_neutral_types(storage, False)
    _pair_brackets(storage["chars"])
    algorithm.resolve_implicit_levels(storage, False)
    algorithm.reorder_resolved_levels(storage, False)
    algorithm.apply_mirroring(storage, False)
    return storage["chars"]


def _pair_brackets(characters: list[dict[str, Any]]) -> None:
    """A closing bracket runs the same way as its opening one."""
    opened = []
    for character in characters:
        if character["ch"] in _BRACKETS.values():
            opened.append(character)
        elif opened and opened[-1]["ch"] == _BRACKETS.get(character["ch"]):
            character["type"] = opened.pop()["type"]


@cache
def _reshaper() -> ArabicReshaper:
    return ArabicReshaper(
        {"delete_harakat": False, "support_ligatures": False, "use_unshaped_instead_of_isolated": True}
    )
