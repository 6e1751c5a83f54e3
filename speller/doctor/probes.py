"""The checks that load native libraries. ``python -m speller.doctor.probes NAME`` prints findings as JSON lines."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict

from speller.doctor.finding import Finding
from speller.errors import SpellerError
from speller.output.voice import list_voices, open_engine


def qt() -> Iterator[Finding]:
    """Start Qt on the desktop."""
    from PyQt6.QtCore import qVersion
    from PyQt6.QtWidgets import QApplication

    app = QApplication(["speller"])
    yield Finding("Qt", "ok", f"{qVersion()} on {app.platformName()}.")


def screens() -> Iterator[Finding]:
    """Time the flips of a small, evenly dark PsychoPy window on each screen."""
    import pyglet
    from psychopy import visual
    from pyglet.gl import gl_info

    from speller.display.pacing import measure_refresh
    from speller.display.window import software_gl

    for index, screen in enumerate(pyglet.canvas.get_display().get_screens()):
        window = visual.Window(
            size=(320, 200),
            screen=index,
            color=(-0.9, -0.9, -0.9),
            winType="pyglet",
            title="Speller doctor",
            checkTiming=False,
            gammaErrorPolicy="ignore",
            autoLog=False,
        )
        renderer = gl_info.get_renderer()
        software = software_gl()
        if index == 0:
            detail = f"{gl_info.get_version()} on {renderer}" + (", which draws in software." if software else ".")
            fix = "Install the graphics card's driver." if software else ""
            yield Finding("OpenGL", "warning" if software else "ok", detail, fix, {"renderer": renderer})
        period = measure_refresh(window.flip, time.sleep).period
        window.close()
        yield judge_screen(index, (screen.width, screen.height), None if software else period)


def judge_screen(index: int, size: tuple[int, int], period: float | None) -> Finding:
    """The verdict on a screen whose flips wait for a refresh each ``period`` seconds, or do not wait."""
    rate = None if period is None else round(1 / period, 2)
    facts, name = {"index": index, "size": size, "rate": rate, "vsync": rate is not None}, f"screen {index}"
    if rate is None:
        detail = f"{size[0]}x{size[1]}, no vsync: flashes are paced by the clock, and their times are less exact."
        fix = "Turn vsync on in the graphics driver, and use no remote or virtual desktop."
        return Finding(name, "warning", detail, fix, facts)
    return Finding(name, "ok", f"{size[0]}x{size[1]}, {rate:g} Hz, vsync.", facts=facts)


def lsl(stream: str) -> Iterator[Finding]:
    """Load liblsl, and examine the streams."""
    try:
        from speller.streams.lsl import pylsl
    except SpellerError as error:
        yield Finding.of_error("liblsl", "failed", error)
        return
    from speller.doctor.stream_checks import examine_streams

    major, minor = divmod(pylsl.library_version(), 100)
    settings = f", with the settings in {os.environ['LSLAPICFG']}" if "LSLAPICFG" in os.environ else ""
    yield Finding("liblsl", "ok", f"Version {major}.{minor}{settings}.")
    yield from examine_streams(stream)


def speech() -> Iterator[Finding]:
    """Start the speech engine, without a sound."""
    try:
        voices = list_voices(open_engine())
    except SpellerError as error:
        yield Finding.of_error("speech", "warning", error)
        return
    if voices is None:
        detail = "The voices cannot be listed, so the default one speaks."
        yield Finding("speech", "warning", detail, "Make the voice that you want the system's default.")
        return
    device = ", and an audio device." if sys.platform == "linux" else ". The audio device is not checked here."
    yield Finding("speech", "ok", f"{len(voices)} voices{device}")


def audio(name: str) -> Iterator[Finding]:
    """Open the audio device as a listener's session does, without a sound."""
    from speller.doctor.audio_check import examine_audio

    yield examine_audio(name)


def cause_of(error: BaseException) -> str:
    """One line on an error, and on the one that set it off: a library's own handler often fails in its turn."""
    first = error
    while earlier := first.__cause__ or (None if first.__suppress_context__ else first.__context__):
        first = earlier
    chain = [error] if first is error else [first, error]
    return "; then ".join(" ".join(f"{type(each).__name__}: {each}".split()).rstrip(":.") for each in chain)


_PROBES: dict[str, Callable[..., Iterator[Finding]]] = {
    probe.__name__: probe for probe in (qt, screens, lsl, speech, audio)
}

if __name__ == "__main__":
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # libraries print
    try:
        for finding in _PROBES[sys.argv[1]](*sys.argv[2:]):
            print(json.dumps(asdict(finding)), file=answers, flush=True)
    except (Exception, SystemExit) as failure:  # each library has errors of its own, and PsychoPy may just quit
        print(f"\n{cause_of(failure)}", file=sys.stderr, flush=True)
        os._exit(1)  # before PsychoPy prints the warnings that it has saved up
    os._exit(0)  # a library's trouble in shutting down is no finding
