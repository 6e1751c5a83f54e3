"""Which language model a protocol gets on this computer. Nothing here loads one, or touches the network."""

import os
from dataclasses import dataclass
from pathlib import Path

from speller.language.downloads import NEEDS_EXTRA, has_extra, hub_name, installed, is_hub_name
from speller.language.ngram import BUNDLED, NONE
from speller.language.talk import talk_in
from speller.paradigm.protocol import Protocol

TRIGRAM, NEURAL = "trigram", "neural"


@dataclass(frozen=True)
class Choice:
    """The models that serve a protocol."""

    name: str  # "none", "trigram", a name on the hub, or a path
    ngram: str = ""  # an ARPA file, or "none"; by default, the n-gram installed for the language
    neural: Path | None = None  # a neural model's folder
    problem: str = ""  # why the neural model that the protocol names cannot serve


def choose_model(protocol: Protocol) -> Choice:
    """By default the recommended neural model serves, if it is here and the language has a primer for it."""
    layout, name = protocol.layout, protocol.language.model
    is_arpa = name not in ("", NONE, TRIGRAM, NEURAL) and not is_hub_name(name) and not name.endswith(("/", "\\"))
    if is_arpa:
        return Choice(name, name)
    if name == NONE or not needs_model(protocol):
        return Choice(NONE, NONE)
    ngram = TRIGRAM if layout.language in BUNDLED else NONE
    if not name:
        is_ready = talk_in(layout.language).primer and installed(NEURAL) and has_extra()
        name = NEURAL if is_ready else TRIGRAM
    if name == TRIGRAM:
        return Choice(ngram)
    if name == NEURAL or is_hub_name(name):
        folder, shown = installed(name), hub_name(name)
        missing = f"The language model {shown} is not on this computer. Download it with: speller models get {name}"
    else:
        folder, shown = Path(name) if os.path.isdir(name) else None, name
        missing = f"The language model's folder {name} is missing. Put it back, or name another model."
    if not has_extra():
        return Choice(ngram, problem=NEEDS_EXTRA if folder else f"{NEEDS_EXTRA} {missing}")
    return Choice(shown, neural=folder) if folder else Choice(ngram, problem=missing)


def model_name(protocol: Protocol) -> str:
    """The name of the model that serves ``protocol``."""
    return choose_model(protocol).name


def needs_model(protocol: Protocol) -> bool:
    """Whether a language model would change what the participant is offered."""
    layout = protocol.layout
    return bool(layout.language and (protocol.uses_prior or (protocol.suggests and layout.find("suggestion"))))
