"""A demo with no windows or streams, on a virtual clock."""

from collections.abc import Callable

from threadpoolctl import threadpool_limits

from speller.app.plan import Plan
from speller.app.runner import Runner
from speller.conducting.conductor import opening_scene
from speller.events import Command, Marker, Output, Samples, Source
from speller.paradigm.markers import encode
from speller.paradigm.playback import Playback
from speller.simulation.participant import Participant, Person

FRAME = 1 / 60  # the shortest step
START = 1000.0  # any time but 0, which LSL's tools take for "not stamped"


def run_headless(plan: Plan, report: Callable[[Output], None]) -> None:
    """Play the session to its end, as fast as it can be computed."""
    protocol = plan.protocol
    participant = Participant(plan.person or Person(), protocol.layout, start=START)
    playback = Playback(opening_scene(protocol), flash=protocol.design.flash, soa=protocol.design.soa)
    runner = Runner(plan, report=report, order=playback.obey)
    now = START
    report(plan.info())
    with threadpool_limits(1):
        try:
            runner.begin()
            runner.feed(Source("Simulated EEG", participant.brain.channels, participant.brain.rate, simulated=True))
            runner.feed(Samples(*participant.read(now := now + 1)))
            runner.feed(Command("start"))
            while not runner.finished and (step := playback.next_step()):
                for marker in step.markers:
                    participant.see(now, marker)
                    runner.feed(Marker(now, encode(marker)))
                now += step.estimated_seconds(protocol.sound.speed) or FRAME
                times, data = participant.read(now)
                if len(times):
                    runner.feed(Samples(times, data))
        except KeyboardInterrupt:
            runner.feed(Command("stop"))
