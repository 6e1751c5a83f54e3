"""Reading markers: one JSON object a sample. docs/formats.md lists the events."""

import json
from typing import Any

from speller.limits import MAX_MARKER, MAX_SYMBOLS

Payload = dict[str, Any]
_PRIVATE_FIELDS = ("symbol", "text", "labels", "page", "pending", "asleep", "group", "stimuli", "question")


class BadMarker(ValueError):
    """A marker to report and skip."""


def encode(payload: Payload) -> str:
    """The text to send."""
    return json.dumps(payload, ensure_ascii=False, separators=(",", ":"))


def decode(text: str) -> Payload:
    """The object in ``text``, with its ``event`` and, for trial_start and flash, its ``symbols`` checked."""
    if len(text) > MAX_MARKER:
        raise BadMarker(f"it is longer than the limit of {MAX_MARKER} characters")
    try:
        payload = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise BadMarker("it is not JSON") from error
    if not isinstance(payload, dict) or not isinstance(payload.get("event"), str):
        raise BadMarker('it is not an object with an "event"')
    if payload["event"] in ("trial_start", "flash"):
        fillers = payload.get("fillers", [])
        for name, values in (("symbols", payload.get("symbols")), ("fillers", fillers)):
            if not isinstance(values, list) or not all(map(_is_text, values)):
                raise BadMarker(f'its "{name}" is not a list of strings')
        if type(stimulus := payload.get("stimulus", "")) is int:
            payload["stimulus"] = str(stimulus)
        elif not _is_text(stimulus):  # another program's own field
            del payload["stimulus"]
        if payload["event"] == "trial_start" and not 2 <= len({*payload["symbols"]} - {*fillers}) <= MAX_SYMBOLS:
            raise BadMarker(f"a trial needs 2 to {MAX_SYMBOLS} symbols")
    return payload


def _is_text(value: object) -> bool:
    """JSON can spell half of a surrogate pair, which no file or terminal can hold."""
    return isinstance(value, str) and not any("\ud800" <= character <= "\udfff" for character in value)


def cued_symbol(cue: Payload) -> str | None:
    """The target that a cue marker names, if it names one."""
    return cue["symbol"] if isinstance(cue.get("symbol"), str) else None


def without_text(marker: Payload) -> Payload:
    """A marker of ours without all that tells what is written, or is to be.

    The symbols of a second step would tell its group, so the numbers of the stimuli stand in for them.
    """
    public = {key: value for key, value in marker.items() if key not in _PRIVATE_FIELDS}
    if "stimuli" in marker:
        public["symbols"] = list(marker["stimuli"])
    elif marker.get("stimulus", "").isdecimal():
        public["symbols"] = [marker["stimulus"]]
    return public | {"private": True} if marker["event"] == "trial_start" else public
