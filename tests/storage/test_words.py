import os
import subprocess
import sys
import uuid

import pytest

from speller.storage.participant import WordsFile
from tests.helpers import speller


def stored(participant, message="HELLO ZOFIA."):
    file = WordsFile(participant, pytest.fail)
    file.add(message)
    return file


@pytest.fixture
def who():
    return uuid.uuid4().hex


def test_any_id_has_a_private_file_of_its_own(who):
    ids = [who + end for end in ("a", "A", "/../x", "\0", "\udcff", "é" * 500)] + ["..", "CON", "*"]
    files = [stored(participant, "WORD " * (n + 1)) for n, participant in enumerate(ids)]
    assert len({file.path.name.lower() for file in files}) == len(ids)
    assert len({file.path.parent for file in files}) == 1
    assert [file.load().words["WORD"] for file in files] == list(range(1, len(ids) + 1))
    assert os.name == "nt" or files[0].path.stat().st_mode & 0o077 == 0
    assert all(file.erase() for file in files)


@pytest.mark.parametrize("content", [b"", b"\xff", b"[]", b"[" * 9999, b'{"format_version": 2}'], ids=range(5))
def test_a_damaged_file_is_kept_aside_until_erased(who, content):
    path, warnings = stored(who).path, []
    path.write_bytes(content)
    assert WordsFile(who, warnings.append).load().words == {}
    assert "damaged" in warnings[0]
    file = stored(who)
    assert [aside.read_bytes() for aside in path.parent.glob(f"{path.stem}.*.damaged")] == [content]
    assert file.erase()
    assert not list(path.parent.glob(f"{path.stem}*"))


def test_what_cannot_be_saved_now_is_saved_with_the_next_message(who):
    warnings = []
    file = WordsFile(who, warnings.append)
    file.path.mkdir(parents=True)
    file.add("FIRST")
    assert "cannot be saved" in warnings[0]
    file.path.rmdir()
    file.add("SECOND")
    assert file.load().words == {"FIRST": 1, "SECOND": 1}


def test_sessions_that_write_at_once_lose_no_word(who):
    script = "import sys; from speller.storage import participant; participant.LOCK_WAIT = 100\n"
    script += "file = participant.WordsFile(sys.argv[1], sys.exit); file.load(); print(flush=True); input()\n"
    script += "for _ in range(40): file.add('BOTH ' + sys.argv[2])"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    writers = [subprocess.Popen([sys.executable, "-c", script, who, word], **pipes) for word in ("ONE", "TWO")]
    for writer in writers:
        writer.stdout.readline()
    for writer in writers:
        writer.stdin.write(b"\n")
        writer.stdin.flush()
    for writer in writers:
        writer.communicate()
    assert WordsFile(who, pytest.fail).load().words == {"BOTH": 80, "ONE": 40, "TWO": 40}


def test_a_running_session_does_not_bring_erased_words_back(who):
    running = stored(who, "SECRET")
    assert "Erased" in speller("words", "--participant", who, "--erase").stdout
    running.add("LATER")
    assert running.load().words == {"LATER": 1}


def test_the_command_lists_words_as_text(who):
    stored(who, "[bold]ZOFIA.")
    assert "[bold]ZOFIA." in speller("words", "--participant", who).stdout
