"""Folders that refuse to be written to, as Windows' access lists do: ``os.access`` and the modes see nothing amiss."""

import errno
import os
import sys
from pathlib import Path

import pytest

from speller import cli
from speller.display.window import ensure_home
from speller.doctor.checks import disk
from speller.errors import SpellerError
from speller.files import check_writable, write_atomically
from speller.paradigm.loading import listening
from speller.storage.folder import SessionFolder
from speller.storage.participant import set_aside

ANOTHER_ACCOUNT = "private to the account that made it"


@pytest.fixture
def refuse(monkeypatch):
    """Makes functions of ``os`` refuse all that is inside a folder. Returns the list of attempts."""

    def refuse(folder, *functions):
        attempts = []

        def guarded(function):
            def call(path, *arguments, **options):
                if isinstance(path, str | Path) and folder in Path(path).absolute().parents:
                    attempts.append(path)
                    raise PermissionError(errno.EACCES, "Permission denied", str(path))
                return function(path, *arguments, **options)

            return call

        for name in functions:
            monkeypatch.setattr(os, name, guarded(getattr(os, name)))
        return attempts

    return refuse


def test_a_check_leaves_nothing_and_sees_a_file_in_the_way(tmp_path):
    check_writable(tmp_path / "not" / "yet")
    assert list(tmp_path.iterdir()) == []
    (tmp_path / "file").touch()
    with pytest.raises(NotADirectoryError):
        check_writable(tmp_path / "file" / "below")


@pytest.mark.parametrize(
    "write",
    [
        lambda folder: check_writable(folder / "new"),
        lambda folder: write_atomically(folder / "old.json", "new"),
        lambda folder: set_aside(folder / "old.json"),
    ],
    ids=["check", "replace", "set aside"],
)
def test_a_refusal_is_final(write, refuse, tmp_path):
    (tmp_path / "old.json").write_text("old")
    attempts = refuse(tmp_path, "open")
    with pytest.raises(PermissionError):
        write(tmp_path)
    assert (len(attempts), (tmp_path / "old.json").read_text()) == (1, "old")


def test_the_doctor_names_the_folder(refuse, tmp_path):
    attempts = refuse(tmp_path, "open")
    finding = disk(tmp_path / "recordings")
    assert (finding.status, len(attempts)) == ("failed", 1)
    assert finding.detail == f"Nothing can be saved in {tmp_path}: Permission denied."


def test_psychopy_gets_another_home(refuse, tmp_path, monkeypatch):
    variable = "APPDATA" if sys.platform == "win32" else "HOME"
    monkeypatch.setenv(variable, str(tmp_path))
    attempts = refuse(tmp_path, "open")
    ensure_home()
    assert len(attempts) == 1
    assert Path(os.environ[variable]).name.startswith("speller-home-")


def test_a_second_account_is_told_why_it_cannot_record_or_read(refuse, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = SessionFolder.create(None, listening(), participant="P01", simulated=True)
    refuse(tmp_path / "recordings", "open", "mkdir", "stat")
    with pytest.raises(SpellerError, match=ANOTHER_ACCOUNT):
        SessionFolder.create(None, listening(), participant="P02", simulated=True)
    with pytest.raises(SpellerError, match=ANOTHER_ACCOUNT):
        first.protocol()
    with pytest.raises(SpellerError, match=ANOTHER_ACCOUNT), first.in_use():
        pytest.fail("it took the lock")


def test_a_command_on_another_accounts_session_gives_no_traceback(refuse, tmp_path, monkeypatch, capsys):
    folder = SessionFolder.create(tmp_path / "theirs" / "s", listening(), participant="P01", simulated=True)
    refuse(tmp_path / "theirs", "open", "stat")
    monkeypatch.setattr(sys, "argv", ["speller", "report", str(folder.path)])
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)  # Typer replaces it
    with pytest.raises(SystemExit) as ending:
        cli.main()
    assert ending.value.code == 2
    assert ANOTHER_ACCOUNT in " ".join(capsys.readouterr().err.split())
