"""The words of talk in each language, and its profanity, which is suggested only once the participant has used it."""

import re
import tomllib
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

_LISTS = tomllib.loads(Path(__file__).with_name("talk.toml").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Talk:
    """Words between spaces, the likelier first."""

    common: str = ""
    openers: str = ""  # of a sentence
    questions: str = ""  # openers after which a sentence tends to end in a question mark
    after: dict[str, str] = field(default_factory=dict)  # any of these words: what tends to follow or join it
    elided: str = ""  # they take an apostrophe and join the next word; wordfreq lists them bare
    never_joined: str = ""  # frequent words that start with a vowel but follow none of those
    profanity: str = ""  # regular expressions that match whole words in case-folded form
    heading: str = ""  # of the list of messages that a neural model reads
    primer: str = ""  # the first messages in that list, a line each; without them, no neural model is the default


def talk_in(language: str) -> Talk:
    """The lists of a language; empty ones if it has none."""
    return Talk(**_LISTS["languages"].get(language, {}))


def sentences_in(language: str) -> list[str]:
    """Model-written sentences of everyday talk, if the language has a file of them."""
    files = {path.stem: path for path in Path(__file__).parent.glob("talk-*.txt")}
    path = files.get(f"talk-{language}")
    return path.read_text(encoding="utf-8").splitlines() if path else []


def is_profane(word: str, language: str) -> bool:
    """Whether the whole of ``word`` is a swear word or a slur."""
    return _profanity(language).fullmatch(word.casefold().removesuffix("'s")) is not None


@cache
def _profanity(language: str) -> re.Pattern[str]:
    return re.compile("|".join([*_LISTS["borrowed"].split(), *talk_in(language).profanity.split()]))
