"""The ways in which the start window can vary a protocol: its language, how it is presented, and a text to copy."""

from functools import cache
from typing import Any

from speller.paradigm.layout import Layout
from speller.paradigm.loading import load_protocol, override
from speller.paradigm.protocol import Protocol
from speller.start.model import LANGUAGES, PRESENTS, Choices


def language_of(protocol: Protocol) -> str:
    """The name of its layout's language, if the layout is bundled in each. A lab's own is never swapped for ours."""
    return next((name for name, layout in _language_layouts() if layout == protocol.layout), "")


def changes(protocol: Protocol, choices: Choices) -> dict[str, Any]:
    """Those of the choices that apply to this protocol and change it, by the name of their option."""
    made = {}
    if choices.language in LANGUAGES and language_of(protocol) not in ("", choices.language):
        made["layout"] = choices.language
    if protocol.mode == "ask" and choices.present in PRESENTS and choices.present != protocol.present:
        made["present"] = choices.present
    if copies(protocol, choices) and choices.text.strip():
        made["text"] = choices.text
    return made


def copies(protocol: Protocol, choices: Choices) -> bool:
    """Whether the session would be copy spelling."""
    return protocol.mode == "copy" or (protocol.mode == "free" and choices.copies)


def varied(protocol: Protocol, choices: Choices) -> Protocol:
    """The protocol as ``speller run`` would make it from those options."""
    return override(protocol, changes(protocol, choices) | {"mode": "copy" if copies(protocol, choices) else None})


@cache
def _language_layouts() -> list[tuple[str, Layout]]:
    kinds = [load_protocol(name) for name in ("free", "centre", "yesno")]  # a page, groups, and answers
    return [(name, override(protocol, {"layout": name}).layout) for protocol in kinds for name in LANGUAGES]
