"""Child processes. The functions that are no tests run in them, so this module imports little."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from speller import processes
from speller.errors import SpellerError
from speller.processes import ChildError, Link, collect, pipe, spawn, stop

pytestmark = pytest.mark.windows
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

PYTHONW = Path(sys.executable).with_name("pythonw.exe") if sys.platform == "win32" else sys.executable
# On Windows a dependency installs a package named "tests", which a child would find in place of ours.
FIND_TESTS = f"import tests; tests.__path__ = [{str(Path(__file__).parent)!r}]\n"
CHILD_SCRIPT = FIND_TESTS + processes._CHILD_SCRIPT
WITHOUT_A_CONSOLE = f"""{FIND_TESTS}
from tests.test_processes import *
processes._CHILD_SCRIPT = CHILD_SCRIPT
if sys.argv[1:] == ["no streams"] and sys.platform != "win32":  # as pythonw starts
    os.close(1), os.close(2)
    sys.stdout = sys.stderr = None
child = spawn(chatter, EOFError())
assert (collect(child, patience=60), child.exitcode) == (["first"], 0)
"""


@pytest.fixture(autouse=True)
def children_find_this_module(monkeypatch):
    monkeypatch.setattr(processes, "_CHILD_SCRIPT", CHILD_SCRIPT)


def answer(link):
    assert link.wait(60)
    return link.receive()


def has_gone(pid):
    try:
        return psutil.Process(pid).wait(20) or True
    except psutil.NoSuchProcess:
        return True
    except psutil.TimeoutExpired:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE


def echo(parent, other=None):
    link = Link(other) if other else parent
    while link.wait():
        for message in link.receive():
            parent.send(message)


def chatter(parent, error):
    print("é Ж")
    os.write(1, b"from a library\n")
    parent.send("first")
    raise error


def hang(parent, starts=None):
    if starts == "program":
        parent.send(subprocess.Popen(["sleep", "100"]).pid)
    elif starts == "child":
        processes._CHILD_SCRIPT = CHILD_SCRIPT
        child = spawn(echo)
        child.link.send(child.process.pid)
        parent.send(*answer(child.link))
    time.sleep(100)


def test_a_child_started_on_a_thread_is_handed_a_pipe_and_imports_nothing_from_the_folder(tmp_path, monkeypatch):
    (tmp_path / "pickle.py").write_text("raise SystemExit(9)")
    monkeypatch.chdir(tmp_path)
    ours, theirs = pipe()
    with ThreadPoolExecutor(1) as thread:
        child = thread.submit(spawn, echo, theirs).result()
    with ours:
        ours.send(large := os.urandom(1 << 20))
        assert answer(child.link) == [large]
    assert (collect(child, patience=60), child.exitcode) == ([], 0)


@pytest.mark.parametrize(
    ("error", "native", "messages", "status"),
    [(SpellerError("Mend it."), True, ["first", ChildError("Mend it.")], 2), (KeyError(), False, ["first"], 1)],
)
def test_errors_reach_the_parent_and_nothing_reaches_standard_output(error, native, messages, status, capfd):
    child = spawn(chatter, error, native=native)
    assert (collect(child, patience=60), child.exitcode) == (messages, status)
    printed = capfd.readouterr()
    assert printed.out == ""
    assert [words in printed.err for words in ("from a library", "KeyError")] == [not native] * 2


def test_without_a_console_a_child_prints_to_its_parent_s_log_or_nowhere(tmp_path):
    command = [PYTHONW, "-c", WITHOUT_A_CONSOLE]
    with (log := tmp_path / "log").open("ab") as file:
        subprocess.run(command, stdout=file, stderr=file, env=os.environ | {"PYTHONIOENCODING": "utf-8"}, check=True)
    assert log.read_text(encoding="utf-8").splitlines() == ["é Ж", "from a library"]
    detached = getattr(subprocess, "DETACHED_PROCESS", 0)
    assert subprocess.run([*command, "no streams"], creationflags=detached).returncode == 0


def test_a_hung_child_is_killed_and_its_own_child_then_exits():
    child = spawn(hang, "child")
    (grandchild,) = answer(child.link)
    stop([child], patience=0.1)
    assert child.exitcode < 0
    assert has_gone(grandchild)


@posix
def test_the_programs_in_a_child_s_own_group_are_killed_with_it():
    child = spawn(hang, "program", own_group=True)
    (program,) = answer(child.link)
    assert (collect(child, patience=0.1), child.was_killed) == ([], True)
    assert has_gone(program)


@posix
def test_ctrl_c_is_ignored_from_the_first_moment():
    child = spawn(echo)
    child.link.send("alive")
    while not child.link.wait(0.002):
        child.process.send_signal(signal.SIGINT)
    assert child.link.receive() == ["alive"]
    stop([child], patience=60)
    assert child.exitcode == 0
