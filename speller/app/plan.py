"""The one description of a session, which the command line or the start window makes, and every process gets."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from pydantic import TypeAdapter

from speller.display.fonts import check_glyphs, check_style
from speller.display.sound.stimuli import check_sound
from speller.display.stages import check_stage
from speller.engine.decoders import check_sureness, decoder_named
from speller.errors import SpellerError
from speller.events import SessionInfo
from speller.files import write_atomically
from speller.language.choice import choose_model, needs_model
from speller.language.ngram import load_word_model
from speller.language.vocabulary import check_language
from speller.limits import MAX_FLASHES, MAX_STIMULI
from speller.paradigm.loading import load_protocol, override
from speller.paradigm.marker_map import MarkerMap
from speller.paradigm.protocol import ChannelChoices, Protocol
from speller.paradigm.sequences import flash_count
from speller.paradigm.steps import places, trial_grid
from speller.session.loop import Autopilot, Block
from speller.simulation.brain import Profile
from speller.simulation.participant import Person, attainable
from speller.storage.folder import SessionFolder
from speller.streams.boards import catalogue
from speller.streams.boards.catalogue import BoardSettings
from speller.tasks import task_for

DEMO_TEXT = "HELLO WORLD"
LONG_DEMO_TEXT = "THE QUICK BROWN FOX JUMPS OVER IT"  # time for the detector to fire, and for a reset to help
GIVE_UP = 20  # trials without one selection, after which a simulated participant stops
TRIES_A_CHARACTER = 6  # keys that they select at most for each character of their text, besides those


@dataclass(frozen=True)
class Plan:
    """A session: who takes part, where the EEG comes from, what is kept, and its blocks. Today there is one block."""

    blocks: tuple[Block, ...]
    participant: str = ""
    person: Person | None = None  # the simulated participant of a demo
    out: Path | None = None  # the session folder; by default, a new one under ./recordings
    resume: bool = False  # that folder holds the session's start
    source: str = "lsl"  # a key of streams.sources.SOURCES
    stream: str = ""  # the EEG stream's name or source id, or a board's encoded settings
    markers: str = ""  # the marker stream's name or source id
    marker_map: MarkerMap | None = None  # of another program's codes; a resumed session has its own
    headless: bool = False  # no windows or streams, and a virtual clock
    panel: bool = True
    unattended: bool = False  # start by itself, and exit when done
    local_only: bool = False  # use this computer's streams only, which also makes the session private
    private: bool = False  # keep the text out of the markers
    fresh: bool = False  # do not start from the participant's remembered response
    writes_report: bool = False  # report.html, when the session has ended
    token: str = field(default_factory=lambda: secrets.token_hex(8))  # keeps its streams apart from other sessions'

    @property
    def protocol(self) -> Protocol:
        """That of its first block, for which the windows open."""
        return self.blocks[0].protocol

    @property
    def folder(self) -> SessionFolder:
        """Where it is recorded, once it has been launched."""
        assert self.out is not None
        return SessionFolder(self.out)

    @property
    def has_participant(self) -> bool:
        """Whether there is an ID under which to keep what is learned. Sessions without one share nothing."""
        return self.person is None and bool(self.participant.strip())

    @property
    def has_operator(self) -> bool:
        """Whether someone at the panel picks the questions."""
        return self.panel and not self.unattended and self.person is None

    @property
    def remembers(self) -> bool:
        """Whether what the decoder learns is kept for the participant's next session."""
        decoder = self.protocol.decoder
        return self.has_participant and decoder.remember and decoder_named(decoder.name).remembers

    def with_board(self, board: BoardSettings) -> Self:
        """With its EEG from a board. One that lacks a setting is refused here, before a window opens."""
        return replace(self, source="board", stream=replace(board, name=catalogue.check(board).name).encode())

    def autopilot(self, block: Block) -> Autopilot:
        """What ends a block, and asks its questions if nobody else does."""
        task = task_for(block.protocol)
        if task.asks or self.person is None:
            return Autopilot(block, asks=task.asks and not self.has_operator)
        final_text = attainable(block.protocol.layout, self.person.text) if task.composes else None
        return Autopilot(block, final_text=final_text, patience=GIVE_UP)

    def info(self) -> SessionInfo:
        """The first event for the panel."""
        protocol, stored = self.protocol, self.folder.remembered()
        return SessionInfo(
            protocol=protocol.name,
            mode=protocol.mode,
            decoder=protocol.decoder.name,
            goal=task_for(protocol).goal,
            participant=self.participant,
            simulated=self.person is not None,
            grid=trial_grid(protocol) if protocol.shows_stimuli else None,
            recording=self.folder.path.resolve().name,
            remembered=stored.saved.isoformat() if stored else "",
            questions=protocol.offered_questions,
            volume=protocol.sound.volume if protocol.is_heard else None,
            steps=protocol.layout.steps,
            keeps_response=self.remembers,
            language_model=choose_model(protocol).name if protocol.shows_stimuli and needs_model(protocol) else "",
        )

    def save(self, path: Path) -> None:
        """Write it for ``speller play``, which runs it in a process of its own."""
        write_atomically(path, TypeAdapter(Plan).dump_json(self))

    @classmethod
    def load(cls, path: Path) -> Self:
        """The plan that ``save`` wrote."""
        try:
            return TypeAdapter(cls).validate_json(path.read_bytes())
        except (OSError, ValueError) as error:
            raise SpellerError(f"{path} holds no plan of a session. Start one with speller run.") from error


def demo_plan(
    name: str,
    changes: Mapping[str, Any],
    *,
    profile: Profile = "typical",
    degenerate_start: bool = False,
    trials: int | None = None,
) -> Plan:
    """A session of the protocol ``name`` in a window, in which a simulated participant spells ``changes["text"]``."""
    windowed = override(load_protocol(name), {"screen": {"fullscreen": False}})  # so that the panel shows too
    protocol, text = override(windowed, {**changes, "text": None}), changes.get("text")
    layout, task = protocol.layout, task_for(protocol)
    if degenerate_start and not changes.get("decoder", {}).get("name"):
        protocol = override(protocol, {"decoder": {"name": "umm"}})  # the joint decoder would heal by itself
    if text is None and layout.answers:
        text = protocol.text or " ".join(layout.answers)
    elif text is None:
        text = LONG_DEMO_TEXT if degenerate_start else protocol.text or DEMO_TEXT
    if not layout.spell(text, pages=True):
        raise SpellerError("The simulated participant needs something to spell. Give it with --text.")
    protocol = prepare(override(protocol, {"text": text}) if task.copies else protocol)
    most_trials = len(layout.spell(text)) if task.asks else layout.steps * (TRIES_A_CHARACTER * len(text) + GIVE_UP)
    person = Person(profile, protocol.seed or 0, text, degenerate_start)
    return Plan((Block(protocol, trials or most_trials),), participant="simulated", person=person)


def new_protocol(name: str, changes: Mapping[str, Any]) -> Protocol:
    """The protocol ``name`` with these changes. One that gives a text makes it copy spelling."""
    return override(load_protocol(name), {**changes, "mode": None if changes.get("text") is None else "copy"})


def resumed_plan(path: Path, changes: Mapping[str, Any], trials: int | None = None) -> Plan:
    """Going on with a session. Only the screen, the audio device, the questions and the channels may change."""
    folder = SessionFolder(path)
    recorded, about, earlier_questions = folder.protocol(), folder.about(), 0
    protocol = override(recorded, {**changes, "channels": None})
    free_to_change = {name: getattr(recorded, name) for name in ("screen", "sound", "questions")}
    if protocol.model_copy(update=free_to_change) != recorded:
        raise SpellerError("A resumed session keeps its settings. Leave out the options that change them.")
    protocol = override(protocol.model_copy(update={"channels": ChannelChoices()}), changes)  # the log has earlier ones
    if changes.get("questions"):
        from speller.analysis.replay import replay  # which a new session need not wait for

        earlier_questions = int(replay(path).summary["trials"])
    privacy = {"local_only": about["local_only"], "private": about.get("private", False)}
    return Plan((Block(protocol, trials, earlier_questions),), about["participant"], out=path, resume=True, **privacy)


def checked(plan: Plan) -> Plan:
    """The plan with all that it leaves open filled in, once it is known that it can run."""
    blocks = []
    for block in plan.blocks:
        protocol = prepare(block.protocol) if block.protocol.shows_stimuli else block.protocol
        decoder_named(protocol.decoder.name)
        trials = block.trials
        if task_for(protocol).asks and not plan.has_operator:
            if not protocol.offered_questions:
                raise SpellerError("There is no question to ask. Give one with --question.")
            trials = trials or block.earlier_questions + len(protocol.offered_questions)
        blocks.append(replace(block, protocol=protocol, trials=trials))
    is_unattended, is_private = plan.unattended or plan.headless, plan.private or plan.local_only
    return replace(plan, blocks=tuple(blocks), unattended=is_unattended, private=is_private)


def prepare(protocol: Protocol) -> Protocol:
    """The protocol with a seed, once it is known that it can be shown and spelled."""
    layout, task = protocol.layout, task_for(protocol)
    check_stage(protocol)
    check_sound(protocol)
    check_sureness(protocol.decoding)
    task.check()
    _check_size(protocol)
    for page in task.pages():
        fixed = {key: layout.key(key).text for key in layout.find("phrase", page) if layout.key(key).text}
        if len(trial_grid(protocol, page, words=fixed).symbols) < 2:
            choices = "groups" if layout.steps == 2 else "keys"
            kind = "that type" if task.copies else "besides its suggestions and phrases"
            raise SpellerError(f'The page "{page}" needs two {choices} {kind}.')
    check_style(protocol.style)
    check_glyphs(protocol.style, [label for page in layout.all_pages for label in layout.grid(page).labels])
    if layout.language and not layout.answers:
        own_model = choose_model(protocol).ngram  # loaded here, so that a bad file is refused before a window opens
        words = load_word_model(layout.language, own_model) if own_model else None
        check_language(layout.language, layout.characters(), words)
    elif protocol.uses_prior and protocol.language.prior:
        raise SpellerError('The prior needs a language. Add one to the layout, such as language = "en".')
    return protocol if protocol.seed is not None else protocol.model_copy(update={"seed": secrets.randbits(32)})


def _check_size(protocol: Protocol) -> None:
    layout = protocol.layout
    if layout.steps == 2 and places(layout) > MAX_STIMULI:
        raise SpellerError(f"Two steps allow {MAX_STIMULI} groups of {MAX_STIMULI - 1} keys. Use more pages.")
    grids = [trial_grid(protocol)] if layout.steps == 2 or layout.answers else map(layout.grid, layout.all_pages)
    if (count := max(flash_count(protocol.design, grid) for grid in grids)) > MAX_FLASHES:
        raise SpellerError(f"A trial would have {count} flashes; the limit is {MAX_FLASHES}. Lower the repetitions.")
