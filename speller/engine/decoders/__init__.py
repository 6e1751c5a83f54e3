"""The decoders that the engine can run. docs/extending.md shows how to add one."""

from speller.engine.decoders.interface import Decoder
from speller.engine.decoders.joint import JointDecoder
from speller.engine.decoders.paper import PaperDecoder
from speller.errors import SpellerError
from speller.paradigm.protocol import Decoding

DECODERS: dict[str, type[Decoder]] = {
    "joint": JointDecoder,
    "umm": PaperDecoder,
}


def decoder_named(name: str) -> type[Decoder]:
    """The decoder that ``[decoder] name`` or ``--decoder`` chooses."""
    if name not in DECODERS:
        raise SpellerError(f'There is no decoder "{name}". Choose one of: {", ".join(DECODERS)}.')
    return DECODERS[name]


def check_sureness(settings: Decoding) -> None:
    """Refuse a decoder that would answer whatever the EEG shows."""
    if not decoder_named(settings.name).gives_probabilities and settings.sure:
        raise SpellerError(f"{settings.name} cannot tell a sure answer from none. Use the decoder joint.")
