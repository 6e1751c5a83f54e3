"""Starting with a double click: no console, a log, a message box and shortcuts."""

import configparser
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image
from typer.testing import CliRunner

from speller import __version__
from speller.app import shortcuts
from speller.cli import launcher
from speller.cli.commands import app
from speller.errors import SpellerError
from tests.helpers import until

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs X11 and its desktop entries")

PYTHONW = Path(sys.executable).with_name("pythonw.exe") if sys.platform == "win32" else sys.executable
NO_CONSOLE = """
import os, sys
if sys.platform != "win32":  # as pythonw starts
    os.close(1), os.close(2)
    sys.stdout = sys.stderr = None
from speller.cli import main
main()
"""


@pytest.fixture
def launch(tmp_path, monkeypatch):
    """Runs the launcher with no streams. Returns its exit status, its message boxes and its log."""

    def launch(*arguments):
        shown, status = [], 0
        with monkeypatch.context() as patch:
            patch.setattr(launcher, "alert", shown.append)
            patch.setattr(launcher, "no_windows", lambda: "")
            patch.setattr(launcher, "user_log_path", lambda *_, **__: tmp_path)
            for name, value in {"argv": ["speller-gui", *arguments], "stdout": None, "stderr": None}.items():
                patch.setattr(sys, name, value)
            try:
                launcher.main()
            except SystemExit as ending:
                status = ending.code
        (log,) = tmp_path.glob("*.log")
        return status, shown, log.read_text(encoding="utf-8")

    return launch


def test_a_command_can_print_with_no_streams(tmp_path):
    (script := tmp_path / "script.py").write_text(NO_CONSOLE, encoding="utf-8")
    options = {"creationflags": subprocess.DETACHED_PROCESS} if sys.platform == "win32" else {}
    assert subprocess.run([PYTHONW, script, "--version"], **options).returncode == 0


def test_success_shows_no_message(launch):
    assert launch("--version") == (0, [], f"{__version__}\n")


def test_bad_input_is_shown_as_in_a_terminal(launch):
    status, (message,), log = launch("nonesuch")
    assert status == 2
    assert message.splitlines()[-1] == log.splitlines()[-1]
    assert "nonesuch" in message


def test_a_crash_is_shown_with_its_cause_and_its_log(tmp_path):
    with (log := tmp_path / "log").open("wb") as file:
        code = subprocess.run([sys.executable, "-c", "import nonesuch"], stderr=file).returncode
    opening, cause, advice = launcher.failure(code, log).split("\n\n")
    assert opening == "The speller stopped unexpectedly (code 1)."
    assert cause == "ModuleNotFoundError: No module named 'nonesuch'"
    assert advice.endswith(str(log))


def test_only_the_newest_logs_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(launcher, "user_log_path", lambda *_, **__: tmp_path)
    logs = []
    for age in range(launcher.KEPT_LOGS + 3):
        logs.append(launcher.new_log())
        os.utime(logs[-1], (1e9 + age, 1e9 + age))
    assert set(tmp_path.iterdir()) == set(logs[3:])


@linux
def test_the_message_box_opens(screen):
    command = [sys.executable, "-m", "speller.cli.launcher", "nonesuch"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        try:
            search = ["xdotool", "search", "--onlyvisible", "--name", "^Speller$"]
            until(lambda: subprocess.run(search, capture_output=True).stdout, 60)
        finally:
            os.killpg(process.pid, signal.SIGKILL)
        assert "nonesuch" in process.stderr.read()


@linux
def test_the_desktop_entry_runs_the_launcher_in_its_folder_and_can_be_removed(screen, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("Desktop", "my study"):
        (tmp_path / name).mkdir()
    assert CliRunner().invoke(app, ["shortcut", "--folder", "~/my study"]).exit_code == 0
    files = [tmp_path / place / "umm-speller.desktop" for place in ("Desktop", ".local/share/applications")]
    assert all(os.access(file, os.X_OK) for file in files)
    (entries := configparser.ConfigParser(interpolation=None)).read(files[0])
    entry = entries["Desktop Entry"]
    assert (entry["Path"], entry["Terminal"]) == (str(tmp_path / "my study"), "false")
    with Image.open(entry["Icon"]) as icon:
        assert icon.size == (256, 256)
    subprocess.run([*shlex.split(entry["Exec"]), "--version"], cwd=entry["Path"], check=True)
    assert [log.read_text() for log in tmp_path.rglob("*.log")] == [f"{__version__}\n"]
    assert CliRunner().invoke(app, ["shortcut", "--remove"]).stdout.splitlines() == [f"Removed {f}" for f in files]
    assert not any(file.exists() for file in files)


def test_odd_paths_stay_text_in_a_desktop_entry():
    lines = shortcuts.desktop_entry(['/a b/$x"100%\\'], Path("one\nExec=two"), Path("icon")).splitlines()
    assert [line for line in lines if line.startswith(("Exec", "Path"))] == [
        r'Exec="/a b/\\$x\\"100%%\\\\"',
        r"Path=one\nExec=two",
    ]


@pytest.mark.skipif(sys.platform != "win32", reason="uses the Windows shell")
def test_the_windows_shortcut_starts_pythonw_in_its_folder(tmp_path, monkeypatch):
    import pythoncom
    from win32com.shell import shell

    assert [path.parent.is_dir() for path in shortcuts._places()] == [True, True]
    monkeypatch.setattr(shortcuts, "_places", lambda: [tmp_path / "Speller.lnk"])
    (study := tmp_path / "my étude").mkdir()
    (path,) = shortcuts.add_shortcuts(study)
    link = pythoncom.CoCreateInstance(shell.CLSID_ShellLink, None, pythoncom.CLSCTX_INPROC_SERVER, shell.IID_IShellLink)
    link.QueryInterface(pythoncom.IID_IPersistFile).Load(str(path))
    assert Path(link.GetPath(0)[0]).samefile(Path(sys.executable).with_name("pythonw.exe"))
    assert (link.GetArguments(), link.GetWorkingDirectory()) == ("-P -m speller.cli.launcher", str(study))
    assert shortcuts.remove_shortcuts() == [path]


@pytest.mark.skipif(sys.platform == "darwin", reason="has no shortcuts")
def test_a_shortcut_needs_a_folder_that_is_there(tmp_path):
    with pytest.raises(SpellerError, match="--folder"):
        shortcuts.add_shortcuts(tmp_path / "nonesuch")
