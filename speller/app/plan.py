"""What to run."""

import secrets
from dataclasses import dataclass, field

from speller.conducting.conductor import goal
from speller.display.fonts import check_glyphs, check_style
from speller.display.sound.checks import check_sound
from speller.display.stages import check_stage
from speller.engine.decoders import check_sureness, decoder_named
from speller.errors import SpellerError
from speller.events import SessionInfo
from speller.language.model import check_language
from speller.language.ngram import WordModel, load_word_model
from speller.limits import MAX_FLASHES, MAX_STIMULI
from speller.paradigm.grid import Grid
from speller.paradigm.layout import MAIN
from speller.paradigm.protocol import Protocol
from speller.paradigm.sequences import flash_count
from speller.paradigm.steps import places, trial_grid
from speller.simulation.intent import attainable
from speller.simulation.participant import Person
from speller.storage.folder import SessionFolder


@dataclass(frozen=True)
class Plan:
    """A session, as every process gets it."""

    protocol: Protocol
    folder: SessionFolder
    participant: str = ""
    source: str = "lsl"  # a key of streams.sources.SOURCES
    stream: str = ""  # the EEG stream's name or source id, or a board's encoded settings
    markers: str = ""  # the marker stream's name or source id
    person: Person | None = None  # the simulated participant of a demo
    trials: int | None = None  # end after so many
    asked: int = 0  # questions that came before the protocol's own
    panel: bool = True
    unattended: bool = False  # start by itself, and exit when done
    resume: bool = False  # the folder holds the session's start
    private: bool = False  # keep the text out of the markers
    token: str = field(default_factory=lambda: secrets.token_hex(8))  # keeps its streams apart from other sessions'

    @property
    def shows_stimuli(self) -> bool:
        """False when another program does."""
        return self.protocol.mode != "listen"

    @property
    def has_participant(self) -> bool:
        """Whether there is an ID under which to keep what is learned. Sessions without one share nothing."""
        return self.person is None and bool(self.participant.strip())

    @property
    def asks_itself(self) -> bool:
        """Whether the protocol's questions are asked in turn, as no operator picks them."""
        return self.protocol.mode == "ask" and (self.unattended or self.person is not None or not self.panel)

    @property
    def learns_words(self) -> bool:
        """Whether what is written teaches the language model."""
        return self.protocol.mode == "free" and self.protocol.language.learn

    @property
    def remembers(self) -> bool:
        """Whether what the decoder learns is kept for the participant's next session."""
        decoder = self.protocol.decoder
        return self.has_participant and decoder.remember and decoder_named(decoder.name).remembers

    @property
    def final_text(self) -> str | None:
        """The text at which a simulated participant stops writing."""
        if self.person is None or self.protocol.mode != "free":
            return None
        return attainable(self.protocol.layout, self.person.text)

    def info(self) -> SessionInfo:
        """The first event for the panel."""
        stored = self.folder.remembered()
        return SessionInfo(
            protocol=self.protocol.name,
            mode=self.protocol.mode,
            decoder=self.protocol.decoder.name,
            goal=goal(self.protocol),
            participant=self.participant,
            simulated=self.person is not None,
            grid=trial_grid(self.protocol) if self.shows_stimuli else None,
            recording=self.folder.path.resolve().name,
            remembered=stored.saved.isoformat() if stored else "",
            questions=self.protocol.offered_questions,
            volume=self.protocol.sound.volume if self.protocol.is_heard else None,
            steps=self.protocol.layout.steps,
        )


def prepare(protocol: Protocol) -> Protocol:
    """The protocol with a seed, once it is known that it can be shown and spelled."""
    check_stage(protocol)
    check_sound(protocol)
    check_sureness(protocol.decoding)
    if protocol.mode == "listen":
        raise SpellerError(f'The protocol "{protocol.name}" shows no stimuli. Use it with speller listen.')
    if protocol.mode == "copy" and not goal(protocol):
        raise SpellerError("Copy spelling needs a text. Give one with --text.")
    layout = protocol.layout
    if layout.steps == 2 and places(layout) > MAX_STIMULI:
        raise SpellerError(f"Two steps allow {MAX_STIMULI} groups of {MAX_STIMULI - 1} keys. Use more pages.")
    for grid in _largest_grids(protocol):
        if (count := flash_count(protocol.design, grid)) > MAX_FLASHES:
            raise SpellerError(
                f"A trial would have {count} flashes; the limit is {MAX_FLASHES}. Lower the repetitions."
            )
    for page in _pages_in_use(protocol):
        fixed = {key: layout.key(key).text for key in layout.find("phrase", page) if layout.key(key).text}
        if len(trial_grid(protocol, page, words=fixed).symbols) < 2:
            choices = "groups" if layout.steps == 2 else "keys"
            kind = "that type" if protocol.mode == "copy" else "besides its suggestions and phrases"
            raise SpellerError(f'The page "{page}" needs two {choices} {kind}.')
    check_style(protocol.style)
    check_glyphs(protocol.style, [label for page in layout.all_pages for label in layout.grid(page).labels])
    if layout.language and not layout.answers:
        check_language(layout.language, layout.characters(), _own_word_model(protocol))
    elif protocol.uses_prior and protocol.language.prior:
        raise SpellerError('The prior needs a language. Add one to the layout, such as language = "en".')
    return protocol if protocol.seed is not None else protocol.model_copy(update={"seed": secrets.randbits(32)})


def _largest_grids(protocol: Protocol) -> list[Grid]:
    layout = protocol.layout
    return [trial_grid(protocol)] if layout.steps == 2 or layout.answers else list(map(layout.grid, layout.all_pages))


def _pages_in_use(protocol: Protocol) -> list[str]:
    layout = protocol.layout
    if protocol.mode == "free":
        return list(layout.all_pages)
    characters = layout.characters()
    return [MAIN, *{characters[character][0] for character in goal(protocol) if character in characters}]


def _own_word_model(protocol: Protocol) -> WordModel | None:
    """The lab's own, which is loaded here so that a bad file is refused before a window opens."""
    return load_word_model(protocol.layout.language, protocol.language.model) if protocol.language.model else None
