"""What windows, sound and speech need from Linux. ``python -m speller.app.system`` installs what is missing."""

import ctypes
import glob
import importlib.util
import os
import shutil
import subprocess
import sys
import sysconfig

# Debian package: the library that shows it is there
_LIBRARIES = {
    "libgl1": "libGL.so.1",
    "libglu1-mesa": "libGLU.so.1",
    "libegl1": "libEGL.so.1",
    "libfontconfig1": "libfontconfig.so.1",
    "libdbus-1-3": "libdbus-1.so.3",
    "libglib2.0-0": "libglib-2.0.so.0",
    "libxkbcommon-x11-0": "libxkbcommon-x11.so.0",
    "libxcb-cursor0": "libxcb-cursor.so.0",
    "libxcb-icccm4": "libxcb-icccm.so.4",
    "libxcb-keysyms1": "libxcb-keysyms.so.1",
    "libxcb-image0": "libxcb-image.so.0",
    "libxcb-randr0": "libxcb-randr.so.0",
    "libxcb-render-util0": "libxcb-render-util.so.0",
    "libxcb-shape0": "libxcb-shape.so.0",
}
_FILES = {"libgl1-mesa-dri": "/usr/lib/*/dri/*_dri.so", "fonts-dejavu-core": "/usr/share/fonts/*/*/DejaVuSans.ttf"}
_SOUND_TOOLS = {"espeak-ng": "espeak-ng", "alsa-utils": "aplay", "pulseaudio-utils": "pactl"}
_SOUND_FILES = {
    "libportaudio2": "/usr/lib/*/libportaudio.so.2",
    "libasound2-plugins": "/usr/lib/*/alsa-lib/libasound_module_pcm_pulse.so",
}
_TEST_TOOLS = {
    "xvfb": "Xvfb",
    "xauth": "xauth",
    "xdotool": "xdotool",
    "x11-xserver-utils": "xrandr",
    "pulseaudio": "pulseaudio",
}


def missing_libraries() -> list[str]:
    """The Debian packages without which no window opens."""
    return [package for package, library in _LIBRARIES.items() if sys.platform == "linux" and not _loads(library)]


def install_command(packages: list[str]) -> str:
    """The one command that installs ``packages`` on Debian or Ubuntu."""
    return "sudo apt-get install " + " ".join(packages)


def has_screen() -> bool:
    """Whether windows can be opened."""
    if sys.platform != "linux":
        return True
    if not os.environ.get("DISPLAY") or not _loads("libX11.so.6"):
        return bool(os.environ.get("DISPLAY"))
    x11 = ctypes.CDLL("libX11.so.6")
    x11.XOpenDisplay.restype = ctypes.c_void_p
    connection = x11.XOpenDisplay(None)
    if connection:
        x11.XCloseDisplay(ctypes.c_void_p(connection))
    return bool(connection)


def no_windows() -> str:
    """Why no window can open, with the fix; empty if one can."""
    if not has_screen():
        return "There is no screen (DISPLAY is not set, or does not answer). Run this on a desktop."
    if missing := missing_libraries():
        return f"System libraries are missing. On Debian or Ubuntu: {install_command(missing)}"
    return ""


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def _missing_compiler() -> list[str]:
    """What it takes to build evdev, which pynput requires and which has no wheel."""
    found = {
        "gcc": shutil.which("gcc"),
        "libc6-dev": os.path.exists("/usr/include/stdio.h"),
        "linux-libc-dev": os.path.exists("/usr/include/linux/input.h"),
        f"python{sysconfig.get_python_version()}-dev": os.path.exists(f"{sysconfig.get_path('include')}/Python.h"),
    }
    return [package for package, is_there in found.items() if not is_there]


def _install(tests: bool) -> int:
    if sys.platform != "linux" or not shutil.which("apt-get"):
        return 0
    packages = missing_libraries()
    packages += [package for package, files in _FILES.items() if not glob.glob(files)]
    packages += [package for package, tool in _TEST_TOOLS.items() if tests and not shutil.which(tool)]
    packages += [] if importlib.util.find_spec("ensurepip") else ["python3-venv"]
    packages += _missing_compiler() if tests else []
    sound = [package for package, tool in _SOUND_TOOLS.items() if not shutil.which(tool)]
    sound += [package for package, files in _SOUND_FILES.items() if not glob.glob(files)]
    if packages or tests or os.geteuid() == 0:  # sound alone never holds up a demo
        packages += sound
    if not packages:
        return 0
    if os.geteuid() != 0:
        print(f"System packages are missing. Run this, then try again:\n  {install_command(packages)}", file=sys.stderr)
        return 2 if tests or has_screen() or "python3-venv" in packages else 0  # the headless demo needs no more
    environment = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
    subprocess.run(["apt-get", "update", "-qq"], env=environment)
    return subprocess.run(["apt-get", "install", "-y", "-qq", *packages], env=environment).returncode


if __name__ == "__main__":
    sys.exit(_install(tests="--tests" in sys.argv))
