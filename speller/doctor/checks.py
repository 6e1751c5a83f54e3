"""The checks of ``speller doctor``. Whatever loads a native library is a Probe, which imports it in a child."""

import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from speller.app.system import has_screen, install_command, missing_libraries
from speller.doctor.findings import CheckStatus, Finding, Probe
from speller.errors import SpellerError
from speller.files import check_writable
from speller.language import downloads
from speller.output.speech import INSTALL, list_voices, open_engine
from speller.processes import ChildError
from speller.streams.boards.catalogue import BoardSettings, check
from speller.streams.loopback import confine

LEAST_SPACE, AMPLE_SPACE = 100e6, 2e9  # bytes
HOURLY = 3600 * 1000 * (64 * 4 + 9)  # bytes of XDF for 64 channels at 1000 Hz, each sample with its stamp
_RECORDINGS = Path("recordings")
_LINUX = sys.platform == "linux"
_HOME = "USERPROFILE" if sys.platform == "win32" else "HOME"
_MESA = f" On Debian or Ubuntu: {install_command(['libgl1', 'libglu1-mesa', 'libgl1-mesa-dri'])}" * _LINUX


def examine(*, local_only: bool, stream: str, audio_device: str, board: BoardSettings | None) -> Iterator[Finding]:
    """Make every check, one after another so that none upsets another's timing. ``stream`` looks at that one only."""
    basics = [libraries(), display(), home()]
    yield from basics
    has_libraries, has_display, has_home = (finding.status == "ok" for finding in basics)
    with tempfile.TemporaryDirectory(prefix="speller-") as scratch:
        stand_in = {} if has_home else {"HOME": scratch, "APPDATA": scratch}  # one cause gives one line
        if has_display and has_libraries:
            yield from QT.run(environment=stand_in)
            yield from OPENGL.run(environment=stand_in)
        if local_only:
            confine(Path(scratch))
        for finding in LSL.run(stream):
            if not (board and finding.check in ("streams", "stream")):  # a session with a board needs none
                yield finding
        yield from SPEECH.run(environment=stand_in)
        yield from AUDIO.run(audio_device, environment=stand_in)
    yield language_model()
    yield disk(_RECORDINGS)
    if board:
        yield examine_board(board)


def libraries() -> Finding:
    """The system libraries that the windows load."""
    if missing := missing_libraries():
        detail = "Some are missing, so Qt, OpenGL and the screens are not checked."
        return Finding("libraries", "failed", detail, install_command(missing), {"missing": missing})
    return Finding("libraries", "ok", "All that the windows need are there.")


def display() -> Finding:
    """Whether there is a desktop."""
    if has_screen():
        return Finding("display", "ok", "There is a desktop.")
    detail = "DISPLAY is not set, or does not answer, so Qt, OpenGL and the screens are not checked."
    fix = "Run this on a desktop. Replay needs none, nor do listen and auditory with --no-panel."
    return Finding("display", "failed", detail, fix)


def home() -> Finding:
    """PsychoPy keeps its settings in the home folder, and the start window the last choices."""
    folder = os.path.expanduser("~")
    if problem := _unwritable(Path(folder)):
        return Finding("home", "warning", f"{folder}: {problem}.", f"Set {_HOME} to a folder that you can write to.")
    return Finding("home", "ok", f"{folder} can be written to.")


def language_model() -> Finding:
    """Which model free spelling uses in English, unless its protocol names one. Either will do."""
    if not downloads.has_extra():
        return Finding("language", "ok", f"Free spelling uses the trigram. {downloads.NEEDS_EXTRA}")
    if not downloads.installed("neural"):
        return Finding("language", "ok", "Free spelling uses the trigram. For a better one: speller models get neural")
    return Finding("language", "ok", f"Free spelling uses {downloads.RECOMMENDED}.")


def disk(recordings: Path) -> Finding:
    """Room for sessions in ``recordings``, or in its parent if it is not there yet."""
    folder = recordings if os.path.exists(recordings) else recordings.parent
    if problem := _unwritable(folder):
        fix = "Work in a folder of your own: one that another account made may be private to it."
        return Finding("disk", "failed", f"Nothing can be saved in {folder.absolute()}: {problem}.", fix)
    return judge_space(shutil.disk_usage(folder).free, folder.absolute())


def judge_space(free: int, folder: Path) -> Finding:
    """The verdict on ``free`` bytes."""
    status: CheckStatus = "failed" if free < LEAST_SPACE else "warning" if free < AMPLE_SPACE else "ok"
    detail = f"{free / 1e9:.1f} GB free in {folder}: about {free / HOURLY:.1f} hours of 64 channels at 1000 Hz."
    fix = "" if status == "ok" else "Free some space, or work in a folder on another disk."
    return Finding("disk", status, detail, fix, {"free_bytes": free})


def _unwritable(folder: Path) -> str:
    try:
        folder.stat()
        check_writable(folder)
    except OSError as error:
        return error.strerror or "it cannot be written to"
    return ""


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
    from speller.doctor.signals import examine_streams
    from speller.streams.lsl import pylsl

    major, minor = divmod(pylsl.library_version(), 100)
    settings = f", with the settings in {os.environ['LSLAPICFG']}" if "LSLAPICFG" in os.environ else ""
    yield Finding("liblsl", "ok", f"Version {major}.{minor}{settings}.")
    yield from examine_streams(stream)


def speech() -> Iterator[Finding]:
    """Start the speech engine, without a sound."""
    voices = list_voices(open_engine())
    if voices is None:
        detail = "The voices cannot be listed, so the default one speaks."
        yield Finding("speech", "warning", detail, "Make the voice that you want the system's default.")
        return
    device = ", and an audio device." if sys.platform == "linux" else ". The audio device is not checked here."
    yield Finding("speech", "ok", f"{len(voices)} voices{device}")


def audio(name: str) -> Iterator[Finding]:
    """Play silence as a listener's session would, on the device with this part of a name, or on the default one."""
    from speller.display.sound.stimuli import CHANNELS
    from speller.display.sound.stream import Opened, StreamProcess, choose, listed, outputs, sink_behind
    from speller.paradigm.presentation import SOFTEST

    devices = outputs()
    device = choose(devices, name)
    channels = (sink_behind(device) or device).channels
    with closing(StreamProcess(name, CHANNELS["headphones"], SOFTEST)) as stream:
        while not (reports := stream.receive()):
            time.sleep(0.02)
    if isinstance(opened := reports[0], ChildError):
        raise SpellerError(opened.message)
    assert isinstance(opened, Opened)
    detail = (
        f'"{opened.device}" plays, with {channels} channels and {1000 * opened.latency:.0f} ms of latency. '
        f"For --audio-device: {listed(devices)}."
    )
    facts = {"device": opened.device, "channels": channels, "latency": round(opened.latency, 4)}
    yield Finding("audio", "ok", detail, facts=facts | {"devices": [each.name for each in devices]})


def examine_board(settings: BoardSettings) -> Finding:
    """One that cannot be opened has failed, since it was asked for by name. A poor signal is a warning."""
    try:
        board = check(settings)
        from speller.doctor.signals import listen_to_board  # it needs liblsl, whose absence is a finding

        return listen_to_board(replace(settings, name=board.name), board.rate)
    except SpellerError as error:
        return Finding.of_error("board", "failed", error)


QT = Probe(qt, "Qt", "failed", "Unset QT_QPA_PLATFORM and QT_PLUGIN_PATH, or reinstall PyQt6.")
OPENGL = Probe(screens, "OpenGL", "failed", f"Install the graphics card's driver, and use no remote desktop.{_MESA}")
LSL = Probe(lsl, "liblsl", "failed", "Reinstall pylsl, or install liblsl and set PYLSL_LIB to its path.")
SPEECH = Probe(speech, "speech", "warning", INSTALL, 20.0)
AUDIO = Probe(audio, "audio", "warning", "Connect the audio device again, or restart the sound system.", 30.0)
