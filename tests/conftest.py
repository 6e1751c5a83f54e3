"""Every test runs with LSL on loopback, a home folder of its own, and, if it asks, a virtual screen."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

from speller.streams.loopback import confine

settings.register_profile("quick", max_examples=30, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


def pytest_configure(config):
    home = Path(tempfile.mkdtemp(prefix="speller-tests-"))
    config.add_cleanup(lambda: shutil.rmtree(home, ignore_errors=True))
    # Workers that shared ports could use them all up, and an outlet outside them is never found.
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    confine(home, session=home.name, base_port=17000 + 100 * worker)
    os.environ.update(HOME=str(home), OPENBLAS_NUM_THREADS="1")
    for name in ("XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_CACHE_HOME"):
        os.environ.pop(name, None)


@pytest.fixture(scope="session")
def screen():
    """A 1366x768 Xvfb, set as DISPLAY. Windows and macOS use their own screen."""
    if sys.platform != "linux":
        yield None
        return
    read, write = os.pipe()
    command = ["Xvfb", "-displayfd", str(write), "-screen", "0", "1366x768x24", "-nolisten", "tcp", "-noreset"]
    server = subprocess.Popen(command, pass_fds=[write], stderr=subprocess.DEVNULL)
    os.close(write)
    with os.fdopen(read) as pipe:
        os.environ["DISPLAY"] = ":" + pipe.readline().strip()
    os.environ.pop("WAYLAND_DISPLAY", None)
    yield os.environ["DISPLAY"]
    server.terminate()
    server.wait()


@pytest.fixture(scope="session")
def recordings():
    """The folder of real EEG."""
    if "SPELLER_RECORDINGS" not in os.environ:
        pytest.skip("SPELLER_RECORDINGS does not name a folder of real recordings")
    return Path(os.environ["SPELLER_RECORDINGS"])
