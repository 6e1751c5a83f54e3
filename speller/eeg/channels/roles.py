"""Channels whose name or declared type says that they are not EEG."""

import re
from collections.abc import Sequence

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
