"""How scripts differ: which way a text runs, and a text in the letters that a layout has, by its language's rules."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Set

_TURKIC = ("tr", "az")
_OTHER_I = {"i": "İ", "İ": "i", "ı": "I", "I": "ı"}
_FINAL_FORMS = dict(zip("ςךםןףץ", "σכמנפצ", strict=True))
_DIAERESIS = "\u0308"
_SPLIT_DIPHTHONG = re.compile("(?<=[άέόύΆΈΌΎ])[ιΙ]|(?<=[άέόΆΈΌ])[υΥ]")
_OPTIONAL_MARKS = ("GREEK", "HEBREW", "ARABIC")  # scripts that are also written without their accents or vowel signs
_INVISIBLE = "\u061c\u200c\u200d\u200e\u200f\u202a\u202b\u202c\u2066\u2067\u2068\u2069\u0640"  # or only stretching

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


def has_two_is(language: str, characters: Collection[str]) -> bool:
    """Whether i and ı are two letters, with the capitals İ and I. With no language, the layout's letters tell."""
    return language in _TURKIC or (not language and ("İ" in characters or "ı" in characters))


def lower(text: str, language: str) -> str:
    """``text`` in small letters."""
    return (text.replace("I", "ı") if language in _TURKIC else text).replace("İ", "i").lower()


def with_diaeresis(text: str) -> str:
    """Greek that is about to lose its accents: two vowels that an accent kept apart get a diaeresis, as in ΜΑΪΟΣ."""
    return unicodedata.normalize("NFC", _SPLIT_DIPHTHONG.sub(lambda vowel: vowel[0] + _DIAERESIS, text))


def plainer(letter: str) -> Iterator[str]:
    """What may stand for a Greek, Hebrew or Arabic letter that a layout lacks, the best first."""
    if letter in _FINAL_FORMS:
        yield _FINAL_FORMS[letter]
    elif unicodedata.name(letter, "").startswith(_OPTIONAL_MARKS):
        parts = unicodedata.normalize("NFD", letter)
        bare = "".join(part for part in parts if not unicodedata.combining(part))
        if _DIAERESIS in parts:
            yield unicodedata.normalize("NFC", bare + _DIAERESIS)
        yield bare


def recased(text: str, language: str, known: Set[str]) -> str:
    """``text`` in the ``known`` characters, as far as that can be done. Any other character stays as it is."""
    two_is = has_two_is(language, known)
    if known.isdisjoint("άΆ"):
        text = with_diaeresis(text)

    def best(place: int, character: str) -> str:
        ends_word = text[place - 1 : place].isalpha() and not text[place + 1 : place + 2].isalpha()
        forms = _forms(character, two_is, ends_word)
        return next((form for form in forms if known >= set(form)), character)

    return "".join(c if c in known else best(place, c) for place, c in enumerate(text))


def _forms(character: str, two_is: bool, ends_word: bool) -> Iterator[str]:
    if two_is and character in _OTHER_I:
        yield _OTHER_I[character]
    if character == "Σ" and ends_word:
        yield "ς"
    for letter in (character, *plainer(character)):
        yield from (letter, letter.upper(), letter.lower())
    if character in _INVISIBLE:
        yield ""
