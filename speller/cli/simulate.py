"""``speller simulate``."""

from typing import Annotated

from typer import Option

from speller.cli import options as o

_GREETING = "HELLO WORLD"


def simulate(
    protocol: o.ProtocolName = "free",
    text: Annotated[
        str | None, Option(help="What the participant writes when nothing is cued.", show_default=_GREETING)
    ] = None,
    profile: o.ProfileName = "typical",
    seed: o.Seed = 0,
    name: Annotated[str, Option("--name", "--stream", help="The stream's name.")] = "Simulated EEG",
    channels: Annotated[int, Option(min=1, max=64, help="How many.")] = 8,
    rate: Annotated[float, Option(min=64, max=5000, help="Samples a second.")] = 250.0,
) -> None:
    """Be an amplifier with a simulated participant, to rehearse a run. Ctrl-C ends it."""
    import signal
    import sys
    from contextlib import suppress
    from uuid import uuid4

    from speller.app.amplifier import run_amplifier
    from speller.paradigm.loading import load_protocol
    from speller.simulation.participant import Person
    from speller.storage import rehearsal
    from speller.streams import SIMULATED

    layout = load_protocol(protocol).layout
    if text is None:
        text = " ".join(layout.answers) or _GREETING
    person = Person(profile, seed or 0, text, channels=channels, rate=rate)
    print(f'Streaming "{name}": {channels} channels, {rate:g} Hz, simulated. Ctrl-C ends it.', file=sys.stderr)
    source_id = SIMULATED + uuid4().hex
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), rehearsal.watching(source_id):
        run_amplifier(person, layout, source_id=source_id, name=name, idle=lambda: None)
