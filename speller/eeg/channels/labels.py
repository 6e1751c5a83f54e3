"""Channels' labels and declared types, and streams' types: what they tell of whether a signal is EEG.

Live streams and recordings share these rules.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

LONGEST = 40  # characters

_OLD = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_SITE = r"(N|Fp|AFp|AFF|AF|FFC|FFT|FCC|FTT|FC|FT|F|CCP|CPP|CP|C|TTP|TPP|TP|T|PPO|POO|PO|P|OI|O|I|A|M)(z|10|[1-9])(h?)"
_ROWS = {row.lower(): row for row in _SITE[1 : _SITE.index(")")].split("|")}
_REFERENCE = r"(?:\s*[-_:/]\s*(?:ref|le|re|avg?|ar|car|cms|[am][12]|a1a2|m1m2))?"
_LABEL = re.compile(rf"(?:eeg[\s_:.-]*)?{_SITE}{_REFERENCE}\.*", re.IGNORECASE | re.ASCII)

# Matched against whole words, so that no electrode name is caught. The vaguest comes last.
_WORDS = {
    "trigger": r"(hardware|hw|stim)?(trig(ger)?|marker|mark|mrk|event)s?|trg|sti|stim(ul\w*)?|status|ttl|sync"
    r"|(is)?target|labels?|annotations?|digital|din|dio|button|photo\w*|diode",
    "counter": r"(sample|packet|package|frame)?(count(er)?|cnt|index|idx|num(ber)?)|seq(uence)?|packet|package",
    "timestamp": r"(unix)?time(stamp)?s?|clock",
    "battery": r"batt?(ery\w*)?",
    "motion": r"(acc(el\w*)?|gyro?(scope)?|mag(n\w*)?|quat(ernion)?|imu|motion)[wxyz]?|mocap|roll|pitch|yaw|[xyz] dir",
    "device status": r"valid\w*|interpolat\w*|quality|cq|eq|rssi|impedances?|saturation",
    "not EEG": r"[hv]?eog[hvlr]?|e[ck]g|emg|ppg|gsr|eda|resp(iration)?|temp(erature)?|pulse|audio|gaze",
    "auxiliary": r"aux(iliary)?|misc|analog(ue)?|other",
}
_PATTERNS = {role: re.compile(rf"\b({words})\b") for role, words in _WORDS.items()}

Stream = TypeVar("Stream")

_VAGUE = ("", "exg", "signal", "data", "raw", "electrophysiology")  # a stream of any other type must be named
_MARKERS = ("markers", "marker", "events", "event", "stim", "stimulations", "triggers", "trigger")


def may_be_eeg(kind: str) -> bool:
    """Whether a stream of this type can be taken for EEG without being named."""
    return kind.strip().casefold() in ("eeg", *_VAGUE)


def is_marker_type(kind: str) -> bool:
    """Whether this type says that a stream holds events."""
    return kind.strip().casefold() in _MARKERS


def likeliest_eeg(streams: Iterable[Stream], kind: Callable[[Stream], str]) -> list[Stream]:
    """Those of type EEG; if there are none, those of a vague type."""
    possible = [stream for stream in streams if may_be_eeg(kind(stream))]
    return [stream for stream in possible if kind(stream).strip().casefold() == "eeg"] or possible


def tidy_labels(labels: Sequence[str | None], count: int) -> tuple[str, ...]:
    """``count`` labels that differ in more than their case.

    Electrode sites get their modern spelling ("EEG T5-REF" becomes "P7"), unless that would merge two channels.
    A missing label, or one that all channels share, becomes "Ch" and the channel's number.
    """
    given = [_plain(label or "") for label in labels[:count]] + [""] * (count - len(labels))
    if count > 1 and len({label.casefold() for label in given}) == 1:
        given = [""] * count
    sites = [_site(label) for label in given]
    uses = Counter(sites)
    names: dict[str, str] = {}
    for number, (label, site) in enumerate(zip(given, sites, strict=True), 1):
        name = (site if uses[site] == 1 else label) or f"Ch{number}"
        while name.casefold() in names:
            name += f" ({number})"
        names[name.casefold()] = name
    return tuple(names.values())


def tidy_kinds(kinds: Sequence[str | None], count: int) -> tuple[str, ...]:
    """``count`` declared channel types, "" where there is none; or nothing, if no channel has one."""
    given = [_plain(kind or "") for kind in kinds[:count]] + [""] * (count - len(kinds))
    return tuple(given) if any(given) else ()


def _plain(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text[: 10 * LONGEST]).split())[:LONGEST].strip()


def _site(label: str) -> str:
    if not (found := _LABEL.fullmatch(label)):
        return label
    site = _ROWS[found[1].lower()] + (found[2] + found[3]).lower()
    return _OLD.get(site, site)


def roles(names: Sequence[str], kinds: Sequence[str] = ()) -> list[str]:
    """What each channel is, such as "counter", or "" if it may be EEG.

    Names or types that would leave no EEG at all are taken to be a sender's defaults, and are not believed.
    """
    named = [_role(name) for name in names]
    if all(named):
        named = ["" if role == "auxiliary" else role for role in named]
    typed = [_role(kind) for kind in kinds[: len(names)]] + [""] * (len(names) - len(kinds))
    both = [name or kind for name, kind in zip(named, typed, strict=True)]
    if all(both):
        both = [
            name or ("" if kind in ("auxiliary", *typed[:1]) else kind) for name, kind in zip(named, typed, strict=True)
        ]
    return both


def _role(label: str) -> str:
    words = " ".join(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", label).lower()))
    return next((role for role, pattern in _PATTERNS.items() if pattern.search(words)), "")
