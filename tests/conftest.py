"""Every test runs with LSL on loopback, a home folder of its own that has no model, and, if it asks, a screen."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings

from speller.language.downloads import installed, models_folder
from speller.streams.loopback import confine

settings.register_profile("quick", max_examples=30, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

TESTS = Path(__file__).parent
TESTED_MODEL = "HuggingFaceTB/SmolLM2-135M"
# The tests in these files get the marker `windows`, as they have been seen to pass on Windows' Python ...
ON_WINDOWS = {
    ".": "docs files processes textfiles",
    "analysis": "compare forecast metrics report report_direction",
    "app": "headless live memory plan record resume supervisor",
    "cli": "commands launcher",
    "decoding": "baselines covariance degeneracy joint umm",
    "display": "keys pacing patch pictures shaping",
    "doctor": "doctor",
    "eeg": "channels filtering labels latency quality timestamps",
    "engine": "channel_choice joint_decoder timing",
    "language": "belief editor lexicon model ngram predictor profanity scripts",
    "output": "voices",
    "panel": "cards choosing direction free joint screens window",
    "paradigm": "loading sequences",
    "recording": "bids coded containers readers table xdf_streams",
    "recording/datasets": "published_formats",
    "session": "adaptive clock conductor session tasks",
    "simulation": "brain",
    "start": "start",
    "storage": "damage log words",
    "stored": "stored",
    "streams": "feeds inlets loopback",
}
# ... except for these.
NOT_ON_WINDOWS = {
    "test_choices_are_remembered_and_damage_does_no_harm",  # sets XDG_CONFIG_HOME
    "test_hindsight_mends_early_mistakes_and_is_scored_apart",  # has not been seen to pass there
    "test_long_text_shows_its_end_under_its_target",  # counts on the width of Linux's font
    "test_run_panel_makes_its_own_application_and_exits_cleanly",  # its child cannot import tests/
    "test_sessions_are_added_without_touching_others_and_the_validator_accepts_them",  # needs the BIDS validator
}
WINDOWS_FILES = {TESTS / folder / f"test_{name}.py" for folder, names in ON_WINDOWS.items() for name in names.split()}


def pytest_addoption(parser):
    parser.addoption("--try-unmarked", action="store_true", help="On Windows, run tests that lack its marker too.")


def skips_unmarked(config):
    return sys.platform == "win32" and not config.getoption("try_unmarked")


class UntriedModule(pytest.Module):
    """A file that is skipped without being imported, since even that may need X11 or hang."""

    def collect(self):
        pytest.skip("not marked for Windows", allow_module_level=True)


def pytest_pycollect_makemodule(module_path, parent):
    has_marked = module_path in WINDOWS_FILES or b"mark.windows" in module_path.read_bytes()
    if skips_unmarked(parent.config) and not has_marked:
        return UntriedModule.from_parent(parent, path=module_path)
    return None


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(config, items):
    for item in items:
        if item.path in WINDOWS_FILES and item.name.partition("[")[0] not in NOT_ON_WINDOWS:
            item.add_marker(pytest.mark.windows)
        if skips_unmarked(config) and not item.get_closest_marker("windows"):
            item.add_marker(pytest.mark.skip(reason="not marked for Windows"))


def pytest_configure(config):
    home = Path(tempfile.mkdtemp(prefix="speller-tests-"))
    config.add_cleanup(lambda: shutil.rmtree(home, ignore_errors=True))
    # Workers that shared ports could use them all up, and an outlet outside them is never found.
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    confine(home, session=home.name, base_port=17000 + 100 * worker)
    os.environ.update(HOME=str(home), OPENBLAS_NUM_THREADS="1")
    os.environ["DBUS_SESSION_BUS_ADDRESS"] = f"unix:path={home}/no-bus"  # never the developer's own desktop
    for name in ("XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_CACHE_HOME"):
        os.environ.pop(name, None)
    if sys.platform == "win32":  # platformdirs asks the system, unless it is overridden
        for name in ("USERPROFILE", "APPDATA", "WIN_PD_OVERRIDE_APPDATA", "WIN_PD_OVERRIDE_LOCAL_APPDATA"):
            os.environ[name] = str(home)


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
def neural_model(tmp_path_factory):
    """The folder of the real 135M model, for long tests. It lies where the speller does not look for one."""
    base = tmp_path_factory.getbasetemp()
    data = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "neural-model"  # one for all workers
    data.mkdir(exist_ok=True)
    with FileLock(data / "lock"), pytest.MonkeyPatch.context() as patch:
        use_data_folder(patch, data)
        if not installed(TESTED_MODEL):
            subprocess.run([sys.executable, "-m", "speller", "models", "get", TESTED_MODEL], check=True)
        return installed(TESTED_MODEL)


@pytest.fixture
def data_folder(tmp_path, monkeypatch):
    """An empty data folder for this test and its child processes."""
    use_data_folder(monkeypatch, tmp_path / "data")


@pytest.fixture
def neural_installed(neural_model, data_folder):
    """The folder of the real 135M model, which this test and its child processes find installed."""
    return shutil.copytree(neural_model, models_folder() / neural_model.name, copy_function=os.link)


def use_data_folder(patch, folder):
    patch.setenv("WIN_PD_OVERRIDE_LOCAL_APPDATA" if sys.platform == "win32" else "XDG_DATA_HOME", str(folder))


@pytest.fixture(scope="session")
def recordings():
    """The folder of real EEG."""
    if "SPELLER_RECORDINGS" not in os.environ:
        pytest.skip("SPELLER_RECORDINGS does not name a folder of real recordings")
    return Path(os.environ["SPELLER_RECORDINGS"])
