"""The checks of ``speller doctor``. Whatever loads a native library runs in a child, which may crash or hang."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from speller.app.system import has_screen, install_command, missing_libraries
from speller.doctor.finding import CheckStatus, Finding
from speller.files import check_writable
from speller.output.voice import INSTALL
from speller.streams.loopback import confine

LEAST_SPACE, AMPLE_SPACE = 100e6, 2e9  # bytes
HOURLY = 3600 * 1000 * (64 * 4 + 9)  # bytes of XDF for 64 channels at 1000 Hz, each sample with its stamp
_RECORDINGS = Path("recordings")
_WARNING = re.compile(r"^[\d.]+\s+(WARNING|INFO|EXP|DEBUG)\b.*|^.*:\d+: \w*Warning: .*(\n  .*)?", re.MULTILINE)
_LONGEST_CAUSE = 300  # characters


@dataclass(frozen=True)
class Probe:
    """A function of ``probes``, and what to say if its process gives no proper answer."""

    function: str
    check: str
    status: CheckStatus
    fix: str
    seconds: float = 60.0

    def run(self, *arguments: str, environment: dict[str, str] | None = None) -> Iterator[Finding]:
        """Its findings, including those made before a crash or the time-out."""
        command = [sys.executable, "-P", "-m", "speller.doctor.probes", self.function, *arguments]
        try:
            done = subprocess.run(
                command,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=self.seconds,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"} | (environment or {}),
            )
            output, trouble = done.stdout, _last_words(done) if done.returncode else ""
        except subprocess.TimeoutExpired as late:
            output, trouble = late.stdout or b"", f"no answer in {self.seconds:g} s"
        yield from (Finding(**json.loads(line)) for line in output.split(b"\n")[:-1])
        if trouble:
            yield Finding(self.check, self.status, f"It does not work here ({trouble}).", self.fix)


_LINUX = sys.platform == "linux"
_HOME = "USERPROFILE" if sys.platform == "win32" else "HOME"
_MESA = f" On Debian or Ubuntu: {install_command(['libgl1', 'libglu1-mesa', 'libgl1-mesa-dri'])}" * _LINUX
_QT = Probe("qt", "Qt", "failed", "Unset QT_QPA_PLATFORM and QT_PLUGIN_PATH, or reinstall PyQt6.")
_GL = Probe("screens", "OpenGL", "failed", f"Install the graphics card's driver, and use no remote desktop.{_MESA}")
_LSL = Probe("lsl", "liblsl", "failed", "Reinstall pylsl, or install liblsl and set PYLSL_LIB to its path.")
_SPEECH = Probe("speech", "speech", "warning", INSTALL, 20.0)
_AUDIO = Probe("audio", "audio", "warning", "Connect the audio device again, or restart the sound system.", 30.0)


def examine(*, local_only: bool = False, stream: str = "", audio_device: str = "") -> Iterator[Finding]:
    """Make every check, one after another so that none upsets another's timing. ``stream`` looks at that one only."""
    basics = [libraries(), display(), home()]
    yield from basics
    has_libraries, has_display, has_home = (finding.status == "ok" for finding in basics)
    with tempfile.TemporaryDirectory(prefix="speller-") as scratch:
        stand_in = {} if has_home else {"HOME": scratch, "APPDATA": scratch}  # one cause gives one line
        if has_display and has_libraries:
            yield from _QT.run(environment=stand_in)
            yield from _GL.run(environment=stand_in)
        if local_only:
            confine(Path(scratch))
        yield from _LSL.run(stream)
        yield from _SPEECH.run(environment=stand_in)
        yield from _AUDIO.run(audio_device, environment=stand_in)
    yield disk(_RECORDINGS)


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


def _last_words(done: subprocess.CompletedProcess[bytes]) -> str:
    """Why a probe ended. The warnings of PsychoPy and Python are never the cause."""
    remarks = _WARNING.sub("", done.stderr.decode(errors="replace"))
    lines = [line.strip() for line in remarks.splitlines() if line.strip()]
    if not lines:
        return f"exit code {done.returncode}"
    cause = lines[-1 if done.returncode == 1 else 0]  # a library that aborts names it first
    return cause[:_LONGEST_CAUSE].rstrip(".")
